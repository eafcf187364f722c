package batch

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/region"
)

const (
	// Extension ends the names that journals get by default.
	Extension = ".journal"
	// MaxItems is the most items in a run.
	MaxItems = 1 << 30

	formatVersion = 1
	magic         = `{"dtia_journal":`
)

// Header is the first line of a journal. A line for each finished item follows, in any order.
type Header[Run any] struct {
	Version int `json:"dtia_journal"`
	// Kind names the command, and Fingerprint all that its results depend on.
	Kind        string `json:"kind"`
	Fingerprint string `json:"fingerprint"`
	Shard       Shard  `json:"shard"`
	// Items is the number of items in the whole run.
	Items int `json:"items"`
	// Run is what a merge must know beside the results.
	Run Run `json:"run"`
}

type entry[Result any] struct {
	Item   *int    `json:"item"`
	Result *Result `json:"result"`
}

// Fingerprint returns a hash of a graph, which may be nil, and of settings that marshal to JSON.
func Fingerprint[Settings any](g *region.Graph, settings Settings) (string, error) {
	hash := sha256.New()
	err := json.NewEncoder(hash).Encode(settings)
	if g != nil && err == nil {
		err = g.WriteText(hash)
	}
	return hex.EncodeToString(hash.Sum(nil)), err
}

// contents is a journal as read. Its first size bytes are whole lines; what follows was cut short by a crash.
type contents[Run, Result any] struct {
	header  Header[Run]
	results map[int]Result
	size    int64
}

// parse reads a journal of the given kind. One without a whole first line has size 0.
func parse[Run, Result any](r io.Reader, name, kind string) (c contents[Run, Result], err error) {
	lines := bufio.NewReader(r)
	if start, _ := lines.Peek(len(magic)); string(start) != magic[:len(start)] {
		return c, fmt.Errorf("%s is not a journal", name)
	}
	c.results = map[int]Result{}
	for number := 1; ; number++ {
		line, err := lines.ReadBytes('\n')
		switch {
		case errors.Is(err, io.EOF):
			return c, nil
		case err != nil:
		case number == 1:
			err = c.readHeader(line, kind)
		default:
			err = c.readEntry(line)
		}
		if err != nil {
			return c, fmt.Errorf("%s:%d: %w", name, number, err)
		}
		c.size += int64(len(line))
	}
}

func (c *contents[Run, Result]) readHeader(line []byte, kind string) error {
	var h Header[json.RawMessage]
	err := json.Unmarshal(line, &h)
	switch {
	case err != nil:
		return fmt.Errorf("the header is damaged: %w", err)
	case h.Version != formatVersion:
		return fmt.Errorf("the journal has format version %d, and this program reads %d", h.Version, formatVersion)
	case h.Kind != kind:
		return fmt.Errorf("the journal is of a %.40q run, not of a %s run", h.Kind, kind)
	case h.Items < 0 || h.Items > MaxItems || !h.Shard.Whole() && !h.Shard.valid():
		return errors.New("the header is damaged: its shard or its number of items is out of range")
	}
	return json.Unmarshal(line, &c.header)
}

func (c *contents[Run, Result]) readEntry(line []byte) error {
	var e entry[Result]
	err := json.Unmarshal(line, &e)
	if err == nil && (e.Item == nil || e.Result == nil ||
		*e.Item < 0 || *e.Item >= c.header.Items || !c.header.Shard.Has(*e.Item)) {
		err = errors.New("it is no result of this shard")
	}
	if err != nil {
		return fmt.Errorf("the line is damaged (%w); delete it, and run the shard again", err)
	}
	c.results[*e.Item] = *e.Result
	return nil
}
