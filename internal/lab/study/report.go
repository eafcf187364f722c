package study

import (
	"io"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// Report is the result of a sweep under one rule.
type Report struct {
	Rule    Rule    `json:"rule"`
	Seed    uint64  `json:"seed"`
	Members int     `json:"members,omitempty"`
	MRAIMS  float64 `json:"mrai_ms,omitempty"`
	// Sampling is nil unless BGP's prefixes were sampled.
	Sampling *Sampling `json:"sampling,omitempty"`
	Summary  Summary   `json:"summary"`
	Outcomes []Outcome `json:"failures"`
	// CutOff is nil unless there is just one failure. Names has those of its ASes.
	CutOff []Separation   `json:"cut_off,omitzero"`
	Names  registry.Names `json:"names,omitempty"`
}

// Sampling says how many failures had their packets estimated, and how well.
type Sampling struct {
	Destinations int `json:"destinations"`
	Failures     int `json:"failures"`
	// Margin is that of the mean of packets. The failures share a sample, so their margins add up.
	Margin float64 `json:"mean_packets_margin"`
}

// Summary describes all the outcomes of a sweep.
type Summary struct {
	Failures int `json:"failures"`
	// Quiet counts the failures of quiet stubs.
	Quiet int `json:"quiet"`
	// Disconnecting counts the failures that disconnect some pair.
	Disconnecting int `json:"disconnecting"`
	// Announcements is nil under the rule None.
	*Announcements
	// Distributions is keyed by the JSON names of an Outcome's figures.
	Distributions map[string]Distribution `json:"distributions"`
}

// Announcements counts, among the failures that are not quiet, those that needed no packet or left some AS wrong.
type Announcements struct {
	Silent     int `json:"silent"`
	Misleading int `json:"left_some_as_wrong"`
}

// Comparison counts the failures in which one rule's figure is below, equal to and above another's.
type Comparison struct {
	Rule   Rule   `json:"rule"`
	Other  Rule   `json:"other"`
	Figure string `json:"figure"`
	Less   int    `json:"less"`
	Equal  int    `json:"equal"`
	More   int    `json:"more"`

	title string
}

// reports returns a Report for each rule.
func (r *Result) reports() []Report {
	reports := make([]Report, len(r.Rules))
	for i, rule := range r.Rules {
		outcomes := make([]Outcome, len(r.Rows))
		for at, row := range r.Rows {
			outcomes[at] = row[i]
		}
		reports[i] = Report{
			Rule: rule, Seed: r.Seed, Members: r.Members, Summary: r.summarise(outcomes), Outcomes: outcomes,
			CutOff: r.CutOff, Names: r.Names,
		}
		if rule == BGP {
			reports[i].MRAIMS, reports[i].Sampling = milliseconds(r.MRAI), r.sampling(outcomes)
		}
	}
	return reports
}

func (d Description) summarise(outcomes []Outcome) Summary {
	s := Summary{Failures: len(outcomes), Distributions: map[string]Distribution{}}
	if d.simulated() {
		s.Announcements = new(Announcements)
	}
	for _, o := range outcomes {
		if o.Pairs > 0 {
			s.Disconnecting++
		}
		switch {
		case o.Quiet:
			s.Quiet++
		case o.Cost == nil:
		case o.Packets == 0:
			s.Silent++
		}
		if o.Cost != nil && o.Wrong > 0 {
			s.Misleading++
		}
	}
	for _, f := range d.Rules.figures() {
		s.Distributions[f.key] = distribution(f.sorted(outcomes))
	}
	return s
}

func (d Description) sampling(outcomes []Outcome) *Sampling {
	if d.Destinations == 0 {
		return nil
	}
	s, margins := &Sampling{Destinations: d.Destinations}, 0
	for _, o := range outcomes {
		if o.Sampled {
			s.Failures++
			margins += o.Margin
		}
	}
	s.Margin = float64(margins) / float64(max(1, len(outcomes)))
	return s
}

// comparisons compares the first rule with each other one.
func (r *Result) comparisons() (all []Comparison) {
	for other := 1; other < len(r.Rules); other++ {
		for _, f := range []Figure{packetsFigure, disturbedFigure, settleFigure} {
			c := Comparison{Rule: r.Rules[0], Other: r.Rules[other], Figure: f.key, title: f.title}
			for _, row := range r.Rows {
				switch a, b := f.of(row[0]), f.of(row[other]); {
				case a < b:
					c.Less++
				case a > b:
					c.More++
				default:
					c.Equal++
				}
			}
			all = append(all, c)
		}
	}
	return all
}

// WriteJSON prints the Report of the only rule, or those of all with their comparisons.
func (r *Result) WriteJSON(w io.Writer) error {
	if len(r.Rules) == 1 {
		return textfmt.WriteJSON(w, r.reports()[0])
	}
	return textfmt.WriteJSON(w, struct {
		Reports     []Report     `json:"reports"`
		Comparisons []Comparison `json:"comparisons"`
	}{r.reports(), r.comparisons()})
}
