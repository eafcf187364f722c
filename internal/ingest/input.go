package ingest

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// Opener opens files whose format is not known beforehand.
type Opener struct {
	// Stdin stands for the path "-". If it is nil, os.Stdin does.
	Stdin io.Reader
	// Progress, unless it is nil, is told of the bytes that are read, before decompression.
	Progress func(bytes int)
}

// Input is a file, which may be a pipe, from its first byte and not yet decompressed.
type Input struct {
	io.Reader
	Name   string
	Format textfile.Format
}

// Read opens a file, learns its format and passes it to read.
func (o Opener) Read(path string, read func(Input) error) error {
	source, name := o.Stdin, textfile.StdinName
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			if cause, ok := errors.AsType[*fs.PathError](err); ok {
				err = cause.Err
			}
			return &textfile.Error{File: textfmt.Name(path), Err: err}
		}
		defer file.Close()
		source, name = file, path
	} else if source == nil {
		source = os.Stdin
	}
	if o.Progress != nil {
		source = io.TeeReader(source, counter(o.Progress))
	}
	var start bytes.Buffer
	f, err := textfile.New(io.TeeReader(source, &start), name, region.MaxTextSize)
	if err != nil {
		return err
	}
	format := f.Format()
	return read(Input{io.MultiReader(&start, source), name, format})
}

// Dump decompresses the input, up to MaxDumpSize.
func (in Input) Dump() (*textfile.File, error) { return textfile.New(in, in.Name, MaxDumpSize) }

type counter func(int)

func (c counter) Write(p []byte) (int, error) {
	c(len(p))
	return len(p), nil
}
