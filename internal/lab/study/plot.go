package study

import (
	"fmt"
	"io"
	"math"
	"slices"
)

// The layout of the distributions, in pixels.
const (
	panelWidth, panelHeight = 350.0, 210.0
	cellWidth, cellHeight   = 460.0, 275.0
	leftMargin              = 94.0
	plotColumns             = 2
)

// WriteDistributions plots, for each main figure, the share of failures that
// reach a given value, with a line for each rule. With several rules it also
// plots each failure's packets under the first two against each other.
func (r *Result) WriteDistributions(w io.Writer) error {
	reports, legend := r.reports(), r.Rules
	figures := []Figure{packetsFigure, disturbedFigure, pairsFigure, settleFigure}
	switch {
	case !r.simulated():
		figures, legend = r.Rules.figures(), nil
	case len(reports) > 1:
		figures = []Figure{packetsFigure, disturbedFigure, settleFigure}
	}
	if r.simulated() && slices.ContainsFunc(reports, func(r Report) bool { return r.Summary.Misleading > 0 }) {
		figures = append(figures, wrongFigure, floodFigure)
	}
	rows := (len(figures) + plotColumns - 1) / plotColumns
	width := float64(min(len(figures), plotColumns))*cellWidth + 10
	p := r.newPicture(width, headHeight+float64(rows)*cellHeight, "Single failures in "+r.Graph, legend)
	panel := func(i int, draw func()) {
		p.printf(`<g transform="translate(%g %g)">`,
			leftMargin+float64(i%plotColumns)*cellWidth, headHeight+10+float64(i/plotColumns)*cellHeight)
		draw()
		p.printf("</g>")
	}
	for i, f := range figures {
		panel(i, func() { p.drawDistributions(f, reports) })
	}
	if len(reports) > 1 {
		panel(len(figures), func() { p.drawScatter(packetsFigure, reports[1], reports[0]) })
	}
	return p.writeTo(w)
}

// highest returns a figure's greatest value under any rule.
func highest(f Figure, reports ...Report) (most float64) {
	for _, r := range reports {
		most = max(most, r.Summary.Distributions[f.key].Max)
	}
	return most
}

func (p *picture) drawDistributions(f Figure, reports []Report) {
	x, y := countAxis(highest(f, reports...)), shareAxis(len(reports[0].Outcomes))
	if f.isTime {
		x = linearAxis(highest(f, reports...))
	}
	p.drawY(y, panelWidth, panelHeight, "Failures with at least x")
	p.drawX(x, panelWidth, panelHeight, f.title)
	// One step for each half pixel keeps the file small for any number of failures.
	place := func(v float64) float64 { return math.Round(2*panelWidth*x.place(v)) / 2 }
	for _, r := range reports {
		sorted := f.sorted(r.Outcomes)
		fmt.Fprintf(p, `<path fill="none" stroke="%s" stroke-dasharray="%s" stroke-width="2" `+
			`stroke-linejoin="round" d="M0 0`, styles[r.Rule].color, styles[r.Rule].dashes)
		for i, v := range sorted {
			switch left := len(sorted) - i - 1; {
			case left == 0:
				fmt.Fprintf(p, "H%gV%g", place(v), panelHeight)
			case place(v) != place(sorted[i+1]):
				fmt.Fprintf(p, "H%gV%.1f", place(v), panelHeight*(1-y.place(float64(left)/float64(len(sorted)))))
			}
		}
		p.printf(`"/>`)
	}
}

// drawScatter draws a dot for each failure, with its figure under one rule across and under another up.
func (p *picture) drawScatter(f Figure, across, up Report) {
	a := countAxis(highest(f, across, up))
	p.drawY(a, panelWidth, panelHeight, "Packets, "+up.Rule.title())
	p.drawX(a, panelWidth, panelHeight, "Packets, "+across.Rule.title())
	p.printf(`<path d="M0 %gL%g 0" stroke="#888" stroke-dasharray="4 3"/>`, panelHeight, panelWidth)
	p.text(8, 16, "start", up.Rule.title()+" sends more")
	drawn := map[[2]float64]bool{}
	for i, o := range across.Outcomes {
		at := [2]float64{
			math.Round(panelWidth * a.place(f.of(o))), math.Round(panelHeight * (1 - a.place(f.of(up.Outcomes[i])))),
		}
		if !drawn[at] {
			drawn[at] = true
			p.printf(`<circle cx="%g" cy="%g" r="2" fill="#333" fill-opacity="0.45"/>`, at[0], at[1])
		}
	}
}

// WriteRanking plots bars for up to limit failures that rank highest by a figure. With 0 it plots all.
func (r *Result) WriteRanking(w io.Writer, by Figure, limit int) error {
	const (
		barsWidth, barHeight, rowGap = 400.0, 15.0, 8.0
		nameWidth, letterWidth       = 22, 9.0
	)
	rows, rules, legend := first(r.Ranked(by), limit), r.Rules, r.Rules
	if by.key == pairsFigure.key {
		rules, legend = Rules{None}, nil // Pairs are the same under all rules.
	}
	labels, longest, most := make([]string, len(rows)), 0, 0.0
	for i, row := range rows {
		labels[i] = row[0].String()
		if names := row[0].names(nameWidth); names != "" {
			labels[i] = fmt.Sprintf("%s (%s)", names, labels[i])
		}
		longest = max(longest, len([]rune(labels[i])))
		for _, o := range row {
			most = max(most, by.of(o))
		}
	}
	x, rowHeight := linearAxis(most), barHeight*float64(len(rules))+rowGap
	left, height := 30+letterWidth*float64(longest), rowHeight*float64(len(rows))+rowGap
	top := headHeight
	if legend == nil {
		top -= 22
	}
	p := r.newPicture(left+barsWidth+90, top+height+52, "The worst single failures in "+r.Graph, legend)
	p.printf(`<g transform="translate(%g %g)">`, left, top)
	p.drawX(x, barsWidth, height, by.title)
	for i, row := range rows {
		y := rowGap + rowHeight*float64(i)
		p.text(-8, y+(rowHeight-rowGap)/2+5, "end", labels[i])
		for k, rule := range rules {
			length, barY := barsWidth*x.place(by.of(row[k])), y+barHeight*float64(k)
			p.printf(`<rect y="%g" width="%.1f" height="%g" fill="%s"/>`, barY, length, barHeight-1, styles[rule].color)
			p.text(length+5, barY+barHeight-3, "start", decimal(math.Round(by.of(row[k]))))
		}
	}
	p.printf("</g>")
	return p.writeTo(w)
}
