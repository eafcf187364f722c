package scenario

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/agnivade/levenshtein"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/region"
)

// Limits on the values in a step.
const (
	maxDuration = 24 * time.Hour
	maxDelay    = 10 * time.Second
	maxFlaps    = 100_000
	minMTU      = 1280 // QUIC needs this much
	maxMTU      = 65535
	// maxFlowSize fills an IPv6 packet of 1,280 bytes, which no host has to fragment.
	maxFlowSize = 1232
)

const defaultFlapTime = time.Second

// syntax is the form of a step's arguments, and the code that reads them.
type syntax struct {
	usage string
	read  func(*arguments, *Step)
}

var syntaxes = map[Op]syntax{
	Down:              {"A B", readEnds},
	Up:                {"A B", readEnds},
	Cut:               {"FROM TO", readPair},
	Loss:              {"A B PERCENT%", readLoss},
	Delay:             {"A B TIME [jitter TIME]", readDelay},
	MTU:               {"A B BYTES|off", readMTU},
	Flap:              {"A B COUNT [TIME]", readFlap},
	Partition:         {"A ...", func(in *arguments, s *Step) { s.ASes = in.ases(in.as()) }},
	Heal:              {"", readNothing},
	Crash:             {"A [wipe]", func(in *arguments, s *Step) { s.A, s.Wipe = in.as(), in.optional("wipe") }},
	Start:             {"A", func(in *arguments, s *Step) { s.A = in.as() }},
	Pause:             {"A TIME", func(in *arguments, s *Step) { s.A, s.Duration = in.as(), in.duration(maxDuration) }},
	Drain:             {"A [B]", readDrain},
	Undrain:           {"A [B]", readDrain},
	DistributorDown:   {"", readNothing},
	DistributorUp:     {"", readNothing},
	Publish:           {"FILE", readNothing},
	Flow:              {"A B [RATE] [size BYTES] [ipv6]", readFlow},
	Wait:              {"TIME", func(in *arguments, s *Step) { s.Duration = in.duration(maxDuration) }},
	Traffic:           {"", readNothing},
	Settle:            {"", readNothing},
	ExpectReach:       {"A B", readPair},
	ExpectUnreachable: {"A B", readPair},
	ExpectFirstHops: {"A B = N ...", func(in *arguments, s *Step) {
		readPair(in, s)
		in.require("=")
		s.ASes = in.ases()
	}},
	ExpectPackets:   {"<= N", readAtMost},
	ExpectUpdates:   {"<= N", readAtMost},
	ExpectLost:      {"<= N", readAtMost},
	ExpectGap:       {"<= TIME", readGap},
	ExpectCarried:   {"", readNothing},
	ExpectExact:     {"", readNothing},
	ExpectDelivered: {"A B", readPair},
	ExpectDropped:   {"A B", readPair},
	ExpectIP:        {"A B", readPair},
}

// ErrNoStep is ParseStep's error for a line that is blank or only a comment.
var ErrNoStep = errors.New("no step given")

var separators = strings.NewReplacer("<=", " <= ", "=", " = ", ",", " ")

// ParseStep reads one line. It checks the form only, and loads no graph.
func ParseStep(line string) (Step, error) {
	text, _, _ := strings.Cut(line, "#")
	words := strings.Fields(separators.Replace(text))
	if len(words) == 0 {
		return Step{}, ErrNoStep
	}
	name, words := strings.ToLower(words[0]), words[1:]
	if (name == "expect" || name == "distributor") && len(words) > 0 {
		name, words = name+" "+strings.ToLower(words[0]), words[1:]
	}
	s := Step{Op: Op(name)}
	form, known := syntaxes[s.Op]
	if !known {
		return Step{}, unknownStep(name)
	}
	in := &arguments{words: words}
	if s.Op == Publish {
		s.File, in.err = readPath(line)
	} else {
		form.read(in, &s)
		in.end()
	}
	if in.err != nil {
		return Step{}, fmt.Errorf("%w; the form is: %s", in.err, strings.TrimSpace(name+" "+form.usage))
	}
	return s, nil
}

func unknownStep(name string) error {
	name = clip(name)
	var all []string
	best, least := "", 3
	for _, op := range slices.Sorted(maps.Keys(syntaxes)) {
		all = append(all, string(op))
		if d := levenshtein.ComputeDistance(name, string(op)); d < least {
			best, least = string(op), d
		}
	}
	if best != "" {
		return fmt.Errorf("unknown step %q; did you mean %q?", name, best)
	}
	return fmt.Errorf("unknown step %q; the steps are: %s", name, strings.Join(all, ", "))
}

// readPath returns what follows the first word. It may hold spaces, and in quotes also #.
func readPath(line string) (string, error) {
	rest := strings.TrimLeftFunc(line, func(r rune) bool { return !unicode.IsLetter(r) })
	rest = strings.TrimSpace(strings.TrimLeftFunc(rest, unicode.IsLetter))
	path, _, _ := strings.Cut(rest, "#")
	path = strings.TrimSpace(path)
	if strings.HasPrefix(rest, `"`) || strings.HasPrefix(rest, "'") {
		var closed bool
		path, rest, closed = strings.Cut(rest[1:], rest[:1])
		rest = strings.TrimSpace(rest)
		if !closed || rest != "" && rest[0] != '#' {
			return "", errors.New("the quotes must enclose the whole file name")
		}
	}
	if strings.Contains(path, `"`) {
		return "", errors.New("a file name cannot hold a double quote")
	}
	if path == "" {
		return "", errors.New("a file name is missing")
	}
	return path, nil
}

func readNothing(*arguments, *Step) {}

func readPair(in *arguments, s *Step) {
	s.A, s.B = in.as(), in.as()
	if s.A == s.B {
		in.fail("%v stands twice", s.A)
	}
}

// readEnds reads the ends of a link, which may be a border link.
func readEnds(in *arguments, s *Step) {
	if !slices.ContainsFunc(in.words, func(w string) bool { return strings.Contains(w, "@") }) {
		readPair(in, s)
		return
	}
	end := func() (region.ASN, string) {
		as, name, _ := strings.Cut(in.next("an AS"), "@")
		if name == "" {
			in.fail("each end of a border link needs its region, as in 3333@ripe")
		}
		return in.parseAS(as), strings.ToLower(name)
	}
	s.A, s.RegionA = end()
	s.B, s.RegionB = end()
}

func readLoss(in *arguments, s *Step) {
	readPair(in, s)
	s.Percent = in.percent()
}

func readDelay(in *arguments, s *Step) {
	readPair(in, s)
	s.Duration = in.duration(maxDelay)
	if in.optional("jitter") {
		s.Jitter = in.duration(maxDelay)
	}
}

func readMTU(in *arguments, s *Step) {
	readPair(in, s)
	if !in.optional("off") {
		s.N = in.count(minMTU, maxMTU)
	}
}

func readFlap(in *arguments, s *Step) {
	readPair(in, s)
	s.N, s.Duration = in.count(1, maxFlaps), defaultFlapTime
	if len(in.words) > 0 {
		s.Duration = in.duration(maxDuration / 24)
	}
}

func readDrain(in *arguments, s *Step) {
	if len(in.words) > 1 {
		readPair(in, s)
	} else {
		s.A = in.as()
	}
}

func readAtMost(in *arguments, s *Step) {
	in.require("<=")
	s.N = in.count(0, math.MaxInt32)
}

func readGap(in *arguments, s *Step) {
	in.require("<=")
	s.Duration = in.duration(maxDuration)
}

func readFlow(in *arguments, s *Step) {
	readPair(in, s)
	s.N = defaultRate
	for position := 0; len(in.words) > 0; position++ {
		switch {
		case in.optional("ipv6"):
			s.IPv6 = true
		case in.optional("size"):
			s.Size = in.count(flow.MinSize, maxFlowSize)
		case position == 0:
			s.N = in.count(1, flow.MaxRate)
		default:
			return
		}
	}
}
