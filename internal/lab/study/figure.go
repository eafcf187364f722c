package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// Figure is one of the things measured for each failure.
type Figure struct {
	key, title string
	isTime     bool
	of         func(Outcome) float64
}

var (
	packetsFigure = Figure{
		"packets", "Control packets", false, func(o Outcome) float64 { return float64(o.Packets) },
	}
	disturbedFigure = Figure{
		"ases_disturbed", "ASes disturbed", false, func(o Outcome) float64 { return float64(o.Disturbed) },
	}
	pairsFigure = Figure{
		"pairs_disconnected", "Pairs disconnected", false, func(o Outcome) float64 { return float64(o.Pairs) },
	}
	wrongFigure  = Figure{"ases_wrong", "ASes left wrong", false, func(o Outcome) float64 { return float64(o.Wrong) }}
	settleFigure = Figure{"settle_ms", "Time to settle (ms)", true, func(o Outcome) float64 { return o.SettleMS }}
	floodFigure  = Figure{"flood_ms", "Time flooding (ms)", true, func(o Outcome) float64 { return o.FloodMS }}
)

// String returns the name of the figure's column.
func (f Figure) String() string { return f.key }

// figures returns what is measured under the rules, in the order of the columns.
func (r Rules) figures() []Figure {
	if r[0] == None {
		return []Figure{pairsFigure}
	}
	return []Figure{packetsFigure, disturbedFigure, pairsFigure, wrongFigure, settleFigure, floodFigure}
}

// Figure returns the figure in the named column. For "" it is the pairs disconnected.
func (r Rules) Figure(column string) (Figure, error) {
	for _, f := range r.figures() {
		if strings.EqualFold(f.key, cmp.Or(column, pairsFigure.key)) {
			return f, nil
		}
	}
	return Figure{}, fmt.Errorf("cannot rank by %.40q: this sweep measures %s", column, textfmt.Join(r.figures(), ", "))
}

func (f Figure) sorted(outcomes []Outcome) []float64 {
	values := make([]float64, len(outcomes))
	for i, o := range outcomes {
		values[i] = f.of(o)
	}
	slices.Sort(values)
	return values
}

// Ranked returns the rows by a figure under the first rule, the highest first. Ties keep their order.
func (r *Result) Ranked(by Figure) []Row {
	return slices.SortedStableFunc(slices.Values(r.Rows), func(a, b Row) int {
		return cmp.Compare(by.of(b[0]), by.of(a[0]))
	})
}

// Distribution describes one figure over all failures. Its percentiles are by nearest rank.
type Distribution struct {
	Mean   float64 `json:"mean"`
	Median float64 `json:"median"`
	P90    float64 `json:"p90"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

func distribution(sorted []float64) Distribution {
	if len(sorted) == 0 {
		return Distribution{}
	}
	sum := 0.0
	for _, v := range sorted {
		sum += v
	}
	at := func(percent int) float64 { return sorted[(percent*len(sorted)+99)/100-1] }
	return Distribution{math.Round(1000*sum/float64(len(sorted))) / 1000, at(50), at(90), at(99), at(100)}
}
