package scenario

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Limits on a scenario file.
const (
	maxSteps     = 1_000_000
	maxLineBytes = 1 << 20
	maxVersions  = 1000
)

// Script is a scenario with the graph that it begins on.
type Script struct {
	// File names the scenario in messages.
	File  string
	Graph *region.Graph
	Steps []Step
}

// Loader reads the graph that a publish step names.
type Loader func(path string) (*region.Graph, error)

// Parse reads a scenario from UTF-8 text, loads the graphs that it publishes,
// relative to file, and checks every step.
func Parse(r io.Reader, file string, g *region.Graph, load Loader) (*Script, error) {
	script := &Script{File: file, Graph: g}
	loaded := map[string]*region.Graph{}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLineBytes)
	line := 1
	for ; lines.Scan(); line++ {
		s, err := ParseStep(lines.Text())
		if errors.Is(err, ErrNoStep) {
			continue
		}
		s.Line = line
		if s.Op == Publish {
			if loaded[s.File] == nil {
				loaded[s.File], err = load(resolve(file, s.File))
			}
			s.Graph = loaded[s.File]
		}
		if len(script.Steps) == maxSteps {
			err = fmt.Errorf("more than %d steps", maxSteps)
		}
		if err != nil {
			return nil, script.errorAt(s, err)
		}
		script.Steps = append(script.Steps, s)
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s:%d: the line is longer than %d bytes", file, line, maxLineBytes)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", file, err)
	case len(script.Steps) == 0:
		return nil, fmt.Errorf("%s: the scenario has no steps", file)
	}
	return script, script.Validate()
}

// resolve returns the path of a file that a scenario names, with either kind of slash.
func resolve(scenario, path string) string {
	path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/"))
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(scenario), path)
}

// Validate checks each step against the graphs, and the graphs for provider cycles.
func (s *Script) Validate() error {
	if _, err := s.Graph.Hierarchy(); err != nil {
		return err
	}
	w, toCome := NewWorld(s.Graph), s.published()
	if len(toCome) > maxVersions {
		return fmt.Errorf("%s: more than %d graphs published", s.File, maxVersions)
	}
	for _, step := range s.Steps {
		if err := w.check(step, toCome); err != nil {
			return s.errorAt(step, err)
		}
		switch step.Op {
		case DistributorDown, DistributorUp:
			w.distributorDown = step.Op == DistributorDown
		case Publish:
			g, err := w.successor(step.Graph)
			if err != nil {
				return s.errorAt(step, fmt.Errorf("%s: %w", step.File, err))
			}
			w.graphs = append(w.graphs, g)
		}
	}
	return nil
}

// Supported returns an error if a step needs what the Target lacks. To ask
// before anything starts, pass a nil pointer of a type that has no Borders.
func (s *Script) Supported(t Target) error {
	for _, step := range s.Steps {
		if err := supported(step, t); err != nil {
			return s.errorAt(step, err)
		}
	}
	return nil
}

func (s *Script) published() []*region.Graph {
	var graphs []*region.Graph
	for _, step := range s.Steps {
		if step.Graph != nil {
			graphs = append(graphs, step.Graph)
		}
	}
	return graphs
}

func (s *Script) errorAt(step Step, err error) error {
	return fmt.Errorf("%s:%d: %w", s.File, step.Line, err)
}

// String returns the steps, one a line.
func (s *Script) String() string {
	var text strings.Builder
	for _, step := range s.Steps {
		text.WriteString(step.String() + "\n")
	}
	return text.String()
}
