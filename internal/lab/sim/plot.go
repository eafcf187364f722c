package sim

import (
	"fmt"
	"html"
	"io"
	"math"
	"strconv"
	"strings"
)

// The layout of the plot, in pixels.
const (
	panelWidth, panelHeight = 380.0, 210.0
	cellWidth, cellHeight   = 470.0, 290.0
	leftMargin, topMargin   = 70.0, 105.0
	plotColumns             = 2
)

// WriteSVG plots, for each main figure, the share of failures that reach a given value.
func (r *Report) WriteSVG(w io.Writer, title string) error {
	panels := []figure{packetsFigure, disturbedFigure, pairsFigure, settleFigure}
	if r.Summary.Misleading > 0 {
		panels = append(panels, wrongFigure, floodFigure)
	}
	width, height := plotColumns*cellWidth+20, topMargin+float64(len(panels)/plotColumns)*cellHeight-35
	var svg strings.Builder
	fmt.Fprintf(&svg,
		`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" `+
			`font-family="sans-serif" font-size="12" fill="#333">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="20" y="30" font-size="18" font-weight="bold">%[3]s</text>
<text x="20" y="52">Share of the %[4]d failures in which a figure is at least the value on the horizontal axis. `+
			`Rule: %[5]s. Seed: %[6]d.</text>
`, width, height, html.EscapeString(strings.Map(printable, title)), len(r.Outcomes), r.Rule, r.Seed)
	for i, f := range panels {
		fmt.Fprintf(&svg, "<g transform=\"translate(%g %g)\">\n",
			leftMargin+float64(i%plotColumns)*cellWidth, topMargin+float64(i/plotColumns)*cellHeight)
		drawPanel(&svg, f, f.sorted(r.Outcomes))
		svg.WriteString("</g>\n")
	}
	svg.WriteString("</svg>\n")
	_, err := io.WriteString(w, svg.String())
	return err
}

// printable drops the characters that XML cannot hold.
func printable(r rune) rune {
	if strconv.IsPrint(r) {
		return r
	}
	return -1
}

// axis maps values to a share of its length.
type axis struct {
	ticks []float64
	place func(float64) float64
}

// countAxis is logarithmic, with a place for zero half a decade before one.
func countAxis(most float64) axis {
	decades := max(1, math.Ceil(math.Log10(max(1, most))))
	a := axis{ticks: []float64{0}, place: func(v float64) float64 {
		if v < 1 {
			return 0
		}
		return (math.Log10(v) + 0.5) / (decades + 0.5)
	}}
	for d := range int(decades) + 1 {
		a.ticks = append(a.ticks, math.Pow10(d))
	}
	return a
}

func timeAxis(most float64) axis {
	step := 50.0
	for step*7 < most {
		step *= 2
	}
	end := step * max(1, math.Ceil(most/step))
	a := axis{place: func(v float64) float64 { return v / end }}
	for tick := 0.0; tick <= end; tick += step {
		a.ticks = append(a.ticks, tick)
	}
	return a
}

func drawPanel(svg *strings.Builder, f figure, sorted []float64) {
	d, n := distribution(sorted), float64(len(sorted))
	x := countAxis(d.Max)
	if strings.HasSuffix(f.key, "_ms") {
		x = timeAxis(d.Max)
	}
	decades := max(1, math.Ceil(math.Log10(n+1)))
	y := func(share float64) float64 { return panelHeight * -math.Log10(share) / decades }

	fmt.Fprintf(svg, "<text y=\"-12\" font-size=\"14\" font-weight=\"bold\">%s</text>\n", f.title)
	fmt.Fprintf(svg, "<text x=\"%g\" y=\"-12\" text-anchor=\"end\" fill=\"#666\">median %.0f, max %.0f</text>\n",
		panelWidth, d.Median, d.Max)
	for _, tick := range x.ticks {
		fmt.Fprintf(svg, "<path d=\"M%.1[1]f 0V%[2]g\" stroke=\"#ddd\"/><text x=\"%.1[1]f\" y=\"%[3]g\" "+
			"text-anchor=\"middle\">%[4]s</text>\n",
			panelWidth*x.place(tick), panelHeight, panelHeight+17, short(tick))
	}
	for decade := range int(decades) + 1 {
		fmt.Fprintf(svg, "<path d=\"M0 %.1[1]fH%[2]g\" stroke=\"#ddd\"/><text x=\"-7\" y=\"%.1[1]f\" dy=\"4\" "+
			"text-anchor=\"end\">%[3]s%%</text>\n",
			y(math.Pow10(-decade)), panelWidth, strconv.FormatFloat(math.Pow10(2-decade), 'f', -1, 64))
	}
	svg.WriteString(`<path fill="none" stroke="#1f6fb4" stroke-width="2" stroke-linejoin="round" d="M0 0`)
	for i, v := range sorted {
		// One step for each half pixel keeps the file small for any number of failures.
		at := math.Round(2 * panelWidth * x.place(v))
		switch {
		case i == len(sorted)-1:
			fmt.Fprintf(svg, "H%gV%g", at/2, panelHeight)
		case at != math.Round(2*panelWidth*x.place(sorted[i+1])):
			fmt.Fprintf(svg, "H%gV%.1f", at/2, y((n-float64(i)-1)/n))
		}
	}
	svg.WriteString("\"/>\n")
}

// short returns a tick's label, such as 10k.
func short(v float64) string {
	unit := 0
	for ; v >= 1000 && unit < 4; unit++ {
		v /= 1000
	}
	return strconv.FormatFloat(v, 'f', -1, 64) + []string{"", "k", "M", "G", "T"}[unit]
}
