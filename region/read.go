package region

import (
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// Format says what the numeric relationship codes in graph text mean.
type Format string

// The formats of graph text. Relationships given by name mean the same in all.
const (
	// FormatAuto goes by the file, and refuses one that could mean either.
	FormatAuto Format = "auto"
	// FormatASRel is CAIDA's as-rel: -1 makes the first AS the provider.
	FormatASRel Format = "as-rel"
	// FormatOld is CAIDA's older format: -1 makes the first AS the customer,
	// 1 the provider, and 2 a sibling.
	FormatOld Format = "as-rel-old"
	// FormatProbLink is as-rel in which 1 means siblings, as ProbLink writes it.
	FormatProbLink Format = "problink"
)

// A ReadOption changes how Read and ReadFile work.
type ReadOption func(*readOptions)

type readOptions struct {
	format Format
	report func(Flaw)
}

// WithFormat settles what the numeric codes mean.
func WithFormat(f Format) ReadOption { return func(o *readOptions) { o.format = f } }

// WithFlaws passes each flaw in graph text to report, in no set order. Reading
// then goes on past conflicts and self loops, and leaves their lines out.
func WithFlaws(report func(Flaw)) ReadOption { return func(o *readOptions) { o.report = report } }

// ReadFile reads a graph from a file, or from standard input if path is "-".
// See Read.
func ReadFile(path string, opts ...ReadOption) (*Graph, error) {
	f, err := textfile.Open(path, MaxTextSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return read(f, opts)
}

// Read reads a graph as text or in signed form, plain or compressed with gzip
// or bzip2. Errors begin with name and, where there is one, the line.
//
// Read accepts provider cycles, and a signed graph from any signer: use Verify
// to learn whether to trust one.
func Read(r io.Reader, name string, opts ...ReadOption) (*Graph, error) {
	f, err := textfile.New(r, name, MaxTextSize)
	if err != nil {
		return nil, err
	}
	return read(f, opts)
}

func read(f *textfile.File, opts []ReadOption) (*Graph, error) {
	o := readOptions{format: FormatAuto}
	for _, opt := range opts {
		opt(&o)
	}
	if !slices.Contains([]Format{FormatAuto, FormatASRel, FormatOld, FormatProbLink}, o.format) {
		return nil, fmt.Errorf("%.40q is not a graph format: use %s, %s, %s or %s",
			o.format, FormatAuto, FormatASRel, FormatOld, FormatProbLink)
	}
	if !f.HasPrefix(envelope.Magic[:5]) { // The rest of the magic is for showing damage.
		return readText(f, o)
	}
	data, err := f.Bytes(MaxSignedSize)
	if err != nil {
		return nil, err
	}
	g, err := readSigned(data)
	if err != nil {
		return nil, f.Errorf(0, "%w", err)
	}
	return g, nil
}

// readSigned checks the signature against the key that the file itself names.
// That proves nothing about the signer, but shows any damage.
func readSigned(data []byte) (*Graph, error) {
	parts, err := envelope.Parse(graphKind, data)
	if err != nil {
		return nil, err
	}
	if _, err := envelope.Verify(graphKind, data, parts.Signer); err != nil {
		return nil, err
	}
	return decodePayload(parts.Payload)
}
