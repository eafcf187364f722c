package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// arguments hands out the words of a step, and keeps the first error.
type arguments struct {
	words []string
	err   error
}

func (in *arguments) fail(format string, args ...any) {
	if in.err == nil {
		in.err = fmt.Errorf(format, args...)
	}
}

func (in *arguments) next(what string) string {
	if len(in.words) == 0 {
		in.fail("%s is missing", what)
		return ""
	}
	word := in.words[0]
	in.words = in.words[1:]
	return word
}

func (in *arguments) end() {
	if len(in.words) > 0 {
		in.fail("unexpected %q", clip(in.words[0]))
	}
}

// optional takes the next word if it is the one given.
func (in *arguments) optional(word string) bool {
	found := len(in.words) > 0 && strings.EqualFold(in.words[0], word)
	if found {
		in.words = in.words[1:]
	}
	return found
}

func (in *arguments) require(word string) {
	if !in.optional(word) {
		in.fail("%q is missing", word)
	}
}

func (in *arguments) as() region.ASN { return in.parseAS(in.next("an AS")) }

func (in *arguments) parseAS(word string) region.ASN {
	a, err := region.ParseASN(word)
	if err != nil {
		in.fail("%w", err)
	}
	return a
}

// ases takes all the words left, and returns them and those given as an ascending set.
func (in *arguments) ases(set ...region.ASN) []region.ASN {
	for len(in.words) > 0 {
		set = append(set, in.as())
	}
	slices.Sort(set)
	return slices.Compact(set)
}

func (in *arguments) count(least, most int) int {
	word := in.next("a number")
	n, err := strconv.Atoi(word)
	if err != nil || n < least || n > most {
		in.fail("%q is not a whole number from %d to %d", clip(word), least, most)
	}
	return n
}

func (in *arguments) duration(most time.Duration) time.Duration {
	word := in.next("a time")
	d, err := time.ParseDuration(strings.ToLower(word))
	if err != nil || d < 0 || d > most {
		in.fail("%q is not a time such as 50ms or 2s, up to %v", clip(word), most)
	}
	return d
}

// percent insists on the sign, as 0.5 could mean half or one in two hundred.
func (in *arguments) percent() float64 {
	word := in.next("a percentage")
	digits, signed := strings.CutSuffix(word, "%")
	signed = signed || in.optional("%")
	p, err := strconv.ParseFloat(digits, 64)
	if inRange := p >= 0 && p <= 100; err != nil || !inRange || !signed && p != 0 {
		in.fail("%q is not a percentage from 0%% to 100%%", clip(word))
	}
	return p
}

// clip shortens a word for a message.
func clip(word string) string { return fmt.Sprintf("%.40s", word) }
