package scenario

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// Limits on a scenario file.
const (
	maxSteps    = 1_000_000
	maxBytes    = 64 << 20
	maxVersions = 1000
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

// ReadFile reads a scenario for g, loads the graphs that it publishes, relative
// to its own path, and checks every step.
func ReadFile(path string, g *region.Graph, load Loader) (*Script, error) {
	f, err := textfile.Open(path, maxBytes)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return read(f, g, load)
}

// Parse is ReadFile for a stream that stands for the given file.
func Parse(r io.Reader, file string, g *region.Graph, load Loader) (*Script, error) {
	f, err := textfile.New(r, file, maxBytes)
	if err != nil {
		return nil, err
	}
	return read(f, g, load)
}

func read(f *textfile.File, g *region.Graph, load Loader) (*Script, error) {
	script := &Script{File: f.Name(), Graph: g}
	loaded := map[string]*region.Graph{}
	for line, text := range f.Lines() {
		s, err := ParseStep(string(text))
		switch {
		case errors.Is(err, ErrNoStep):
			continue
		case len(script.Steps) == maxSteps:
			err = fmt.Errorf("more than %d steps", maxSteps)
		case s.Op == Publish && loaded[s.File] == nil && len(loaded) < maxVersions:
			loaded[s.File], err = load(resolve(script.File, s.File))
		}
		if err != nil {
			return nil, f.Errorf(line, "%w", err)
		}
		s.Line, s.Graph = line, loaded[s.File]
		script.Steps = append(script.Steps, s)
	}
	if err := f.Err(); err != nil {
		return nil, err
	}
	if len(script.Steps) == 0 {
		return nil, f.Errorf(0, "the scenario has no steps")
	}
	return script, script.Validate()
}

// ParseSteps reads steps that are parted by semicolons or line ends, and loads the graphs that they publish,
// relative to dir.
func ParseSteps(text, dir string) ([]Step, error) {
	var steps []Step
	for _, line := range stepPattern.FindAllString(text, -1) {
		step, err := ParseStep(line)
		if errors.Is(err, ErrNoStep) {
			continue
		}
		if err == nil && step.Op == Publish {
			if !filepath.IsAbs(step.File) {
				step.File = filepath.Join(dir, step.File)
			}
			step.Graph, err = region.ReadFile(step.File)
		}
		if err != nil {
			return nil, fmt.Errorf("%.60q: %w", strings.TrimSpace(line), err)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

// stepPattern matches one step. A semicolon in quotes or in a comment does not end it.
var stepPattern = regexp.MustCompile(`(?:[ \t]"[^"\n]*"|[ \t]'[^'\n]*'|#.*|[^;\n])+`)

// resolve returns the path of a file that a scenario names, with either kind of slash.
func resolve(scenario, path string) string {
	path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/"))
	if filepath.IsAbs(path) {
		return path
	}
	path = filepath.Join(filepath.Dir(scenario), path)
	if path == "-" {
		return "./-" // a file, not standard input
	}
	return path
}

// Validate checks each step against the graphs, and the graphs for provider cycles.
func (s *Script) Validate() error {
	if _, err := s.Graph.Hierarchy(); err != nil {
		return err
	}
	w, toCome := NewWorld(s.Graph), s.published()
	for _, step := range s.Steps {
		if step.Op == Publish && len(w.graphs) > maxVersions {
			return s.errorAt(step, fmt.Errorf("more than %d graphs published", maxVersions))
		}
		if err := w.check(step, toCome); err != nil {
			return s.errorAt(step, err)
		}
		switch step.Op {
		case DistributorDown, DistributorUp:
			w.distributorDown = step.Op == DistributorDown
		case Traffic:
			w.traffic = true
		case Flow:
			w.flows = append(w.flows, step)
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

// Supported returns an error if a step needs what the Target lacks. It need not have started.
func (s *Script) Supported(t Target) error {
	for _, step := range s.Steps {
		err := supported(step, t)
		if err == nil && step.Graph != nil {
			err = checkPublishBesideBGP(s.Graph, step.Graph, BGPOf(t))
		}
		if err != nil {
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
