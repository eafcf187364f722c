package study

import (
	"fmt"
	"html"
	"io"
	"math"
	"strconv"
	"strings"
)

// picture is an SVG image in the making. It uses only plain paths and text, which every converter to PDF takes.
type picture struct{ strings.Builder }

// headHeight is the room for the title, the caption and the legend.
const headHeight = 84.0

// styles tell the rules apart for the colour-blind too, and their lines in grey print.
var styles = map[Rule]struct{ color, dashes string }{
	None: {"#555555", "none"}, Exact: {"#0072b2", "none"}, Paper: {"#009e73", "2 3"}, BGP: {"#d55e00", "7 3"},
}

func (p *picture) printf(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// text writes words, which may be the user's, with an anchor of start, middle or end.
func (p *picture) text(x, y float64, anchor, words string) {
	p.printf(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, x, y, anchor, escape(words))
}

// uprightText writes an axis's label from the bottom up.
func (p *picture) uprightText(x, y float64, words string) {
	p.printf(`<text transform="translate(%g %g) rotate(-90)" text-anchor="middle">%s</text>`, x, y, escape(words))
}

// escape also drops the characters that XML cannot hold.
func escape(words string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return -1
	}, words))
}

// newPicture begins an image with its title, a caption that says how it was made, and a legend of the rules.
// It widens the image to hold them.
func (r *Result) newPicture(width, height float64, title string, legend Rules) *picture {
	p := new(picture)
	width = max(width, 40+7.5*float64(len(r.caption())), 40+10*float64(len([]rune(title))))
	p.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="14" fill="#111">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="20" y="26" font-size="17" font-weight="bold">%[3]s</text>`, width, height, escape(title))
	p.text(20, 47, "start", r.caption())
	x := 20.0
	for _, rule := range legend {
		p.printf(`<path d="M%g 65h34" stroke="%s" stroke-width="3" stroke-dasharray="%s"/>`,
			x, styles[rule].color, styles[rule].dashes)
		p.text(x+41, 70, "start", rule.title())
		x += 75 + 7*float64(len(rule.title()))
	}
	return p
}

func (r *Result) caption() string {
	caption := fmt.Sprintf("%d failures", len(r.Rows))
	if r.SampleOf > 0 {
		caption += fmt.Sprintf(", picked at random from %d", r.SampleOf)
	}
	if r.WorstOf > 0 {
		caption += fmt.Sprintf(", the worst of %d by pairs", r.WorstOf)
	}
	caption += "."
	if r.Members > 0 {
		caption += fmt.Sprintf(" Pairs have one of %d members at an end.", r.Members)
	}
	if r.simulated() || r.SampleOf > 0 {
		caption += fmt.Sprintf(" Seed %d.", r.Seed)
	}
	if r.MRAI > 0 {
		caption += fmt.Sprintf(" BGP's MRAI is %v.", r.MRAI)
	}
	if r.Destinations > 0 {
		caption += " BGP is estimated from a sample of prefixes."
	}
	return caption
}

func (p *picture) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, p.String()+"</svg>\n")
	return err
}

// axis maps values to a share of its length.
type axis struct {
	ticks []float64
	place func(float64) float64
	label func(float64) string
}

// countAxis is logarithmic, with a place for zero before one.
func countAxis(most float64) axis {
	const gap = 0.6 // decades
	decades := max(1, math.Ceil(math.Log10(max(1, most))))
	a := axis{ticks: []float64{0}, label: short, place: func(v float64) float64 {
		if v < 1 {
			return 0
		}
		return (math.Log10(v) + gap) / (decades + gap)
	}}
	for d := range int(decades) + 1 {
		a.ticks = append(a.ticks, math.Pow10(d))
	}
	return a
}

// linearAxis has up to six round steps from zero.
func linearAxis(most float64) axis {
	step := 1.0
	for i := 0; step*6 < most; i++ {
		step *= []float64{2, 2.5, 2}[i%3]
	}
	end := step * max(1, math.Ceil(most/step))
	a := axis{label: short, place: func(v float64) float64 { return v / end }}
	if end < 10_000 {
		a.label = decimal
	}
	for tick := 0.0; tick <= end; tick += step {
		a.ticks = append(a.ticks, tick)
	}
	return a
}

// shareAxis is logarithmic, from below one of n up to all.
func shareAxis(n int) axis {
	decades := max(1, math.Ceil(math.Log10(float64(n+1))))
	a := axis{
		place: func(share float64) float64 { return 1 + math.Log10(share)/decades },
		label: func(share float64) string { return decimal(math.Pow10(int(math.Round(math.Log10(share)))+2)) + "%" },
	}
	for d := range int(decades) + 1 {
		a.ticks = append(a.ticks, math.Pow10(-d))
	}
	return a
}

// drawX draws an axis below an area, with grid lines across it.
func (p *picture) drawX(a axis, width, height float64, title string) {
	for _, tick := range a.ticks {
		p.printf(`<path d="M%.1f 0V%g" stroke="#ddd"/>`, width*a.place(tick), height+4)
		p.text(width*a.place(tick), height+19, "middle", a.label(tick))
	}
	p.printf(`<path d="M0 0V%gH%g" fill="none" stroke="#555"/>`, height, width)
	p.text(width/2, height+39, "middle", title)
}

// drawY draws an axis to the left of an area, with grid lines across it.
func (p *picture) drawY(a axis, width, height float64, title string) {
	for _, tick := range a.ticks {
		y := height * (1 - a.place(tick))
		p.printf(`<path d="M-4 %.1fH%g" stroke="#ddd"/>`, y, width)
		p.text(-8, y+5, "end", a.label(tick))
	}
	p.uprightText(-72, height/2, title)
}

// short returns a tick's label, such as 10k.
func short(v float64) string {
	unit := 0
	for ; v >= 1000 && unit < 4; unit++ {
		v /= 1000
	}
	return decimal(v) + []string{"", "k", "M", "G", "T"}[unit]
}
