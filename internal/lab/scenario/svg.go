package scenario

import (
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
)

// mark is an event of a run, or a failed expectation.
type mark struct {
	at     time.Time
	text   string
	failed bool
}

// The plot's measures, in pixels.
const (
	plotWidth, plotLeft, plotRight = 960, 70, 24
	panelHeight, panelHeader       = 130, 40
	labelHeight, letterWidth       = 15, 6.5
)

const (
	// Past maxLabelRows, a mark has no label, only a tooltip.
	maxMarks, maxLabelRows = 1000, 8

	arrivedColor, lostColor, markColor = "#2b7bba", "#d1342f", "#444"
)

// plot draws on a time axis from began that lasts for span seconds.
type plot struct {
	strings.Builder
	began time.Time
	span  float64
}

func (p *plot) x(t time.Time) float64 {
	return plotLeft + (plotWidth-plotLeft-plotRight)*min(1, t.Sub(p.began).Seconds()/p.span)
}

func (p *plot) text(x, y float64, attributes, text string) {
	fmt.Fprintf(p, "<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, attributes, escape(text))
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // A Builder takes everything.
	return escaped.String()
}

// WriteSVG plots each flow's arrivals and losses over time, with the events marked. There must be a flow.
func (r *Result) WriteSVG(w io.Writer) error {
	p := &plot{began: r.Flows[0].Began}
	for _, f := range r.Flows {
		p.span = max(p.span, (f.Began.Sub(p.began) + f.BinWidth*time.Duration(max(1, len(f.Bins)))).Seconds())
	}
	p.text(plotLeft, 24, "font-size='15' font-weight='bold'", filepath.Base(r.File))
	p.text(plotWidth-plotRight-130, 24, "text-anchor='end' fill='"+arrivedColor+"'", "■ arrived")
	p.text(plotWidth-plotRight, 24, "text-anchor='end' fill='"+lostColor+"'", "■ lost, when sent")
	top := p.labels(r.marks, 40)
	for _, f := range r.Flows {
		p.panel(f, r.marks, top+panelHeader)
		top += panelHeader + panelHeight
	}
	step := roundUp(p.span / 10)
	for t := 0.0; t <= p.span; t += step {
		x := p.x(p.began.Add(time.Duration(t * float64(time.Second))))
		fmt.Fprintf(p, "<path d='M%.1f %.0fv5' stroke='#888'/>\n", x, top)
		p.text(x, top+18, "text-anchor='middle'", fmt.Sprintf("%.4g s", t))
	}
	_, err := fmt.Fprintf(w, "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %.0f' width='%[1]d' "+
		"height='%.0[2]f' font-family='sans-serif' font-size='12'>\n"+
		"<rect width='100%%' height='100%%' fill='white'/>\n%[3]s</svg>\n",
		plotWidth, top+30, p.String())
	return err
}

func (m mark) color() string {
	if m.failed {
		return lostColor
	}
	return markColor
}

// labels puts each mark's text in the first row with room for it, and returns where the rows end.
func (p *plot) labels(marks []mark, top float64) float64 {
	var rowEnds []float64
	for _, m := range marks {
		x, width := p.x(m.at), letterWidth*float64(len(m.text)+2)
		left, anchor, text := x-4, "start", "▾ "+m.text
		if x+width > plotWidth {
			left, anchor, text = x+4-width, "end", m.text+" ▾"
			x += 8
		}
		row := slices.IndexFunc(rowEnds, func(end float64) bool { return end < left })
		if row < 0 && len(rowEnds) == maxLabelRows {
			continue
		}
		if row < 0 {
			row, rowEnds = len(rowEnds), append(rowEnds, 0)
		}
		rowEnds[row] = left + width
		p.text(x-4, top+labelHeight*float64(row+1), fmt.Sprintf("text-anchor='%s' fill='%s'", anchor, m.color()), text)
	}
	return top + labelHeight*float64(len(rowEnds))
}

// panel draws one flow, with losses stacked on arrivals. Its scale is twice the rate at which it was sent. A taller
// bar is cut off, and a much taller one labelled.
func (p *plot) panel(f FlowResult, marks []mark, top float64) {
	bottom := top + panelHeight
	p.text(plotLeft, top-9, "font-weight='bold'", f.String())
	// Bins are joined until each holds a few datagrams, or the bars would alternate between none and one.
	joined := max(1, min(len(f.Bins), int(math.Ceil(5*float64(len(f.Bins))/float64(max(1, f.Sent))))))
	width := f.BinWidth * time.Duration(joined)
	full, labelEnd := 2*float64(f.rate)*width.Seconds(), 0.0
	var arrived, lost strings.Builder
	at := f.Began
	for bins := range slices.Chunk(f.Bins, joined) {
		var sum flow.Bin
		for _, b := range bins {
			sum.Arrived, sum.Lost = sum.Arrived+b.Arrived, sum.Lost+b.Lost
		}
		base := bottom
		bar := func(path *strings.Builder, count int) {
			if count > 0 {
				height := min(base-top, max(2, panelHeight*float64(count)/full))
				fmt.Fprintf(path, "M%.1f %.1fv%.1fH%.1fV%.1[2]fz", p.x(at), base, -height, p.x(at.Add(width)))
				base -= height
			}
		}
		bar(&arrived, sum.Arrived)
		bar(&lost, sum.Lost)
		if x := p.x(at.Add(width)) + 4; float64(sum.Arrived) > 2*full && x > labelEnd {
			text := fmt.Sprintf("◂ %d in %v", sum.Arrived, width)
			p.text(x, top+14, "fill='"+arrivedColor+"'", text)
			labelEnd = x + letterWidth*float64(len(text))
		}
		at = at.Add(width)
	}
	fmt.Fprintf(p, "<path d='%s' fill='%s'/>\n<path d='%s' fill='%s'/>\n", &arrived, arrivedColor, &lost, lostColor)
	for i := range 3 {
		y := bottom - panelHeight*float64(i)/2
		fmt.Fprintf(p, "<path d='M%d %.0fH%d' stroke='#888' stroke-opacity='.4'/>\n", plotLeft, y, plotWidth-plotRight)
		p.text(plotLeft-6, y+4, "text-anchor='end'", fmt.Sprintf("%d/s", i*f.rate))
	}
	for _, m := range marks {
		fmt.Fprintf(p, "<path d='M%.1f %.0fV%.0f' stroke='%s' stroke-dasharray='4 3'><title>%s</title></path>\n",
			p.x(m.at), top, bottom, m.color(), escape(m.text))
	}
}

// roundUp returns the least of 1, 2 and 5 times a power of ten that is at least x.
func roundUp(x float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= x {
			return factor * power
		}
	}
	return 10 * power
}
