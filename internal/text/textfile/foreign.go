package textfile

import (
	"fmt"
	"regexp"
)

// otherFormats lists text formats that people have graphs and routes in, by a line near their start.
var otherFormats = []struct {
	line *regexp.Regexp
	what string
}{
	{regexp.MustCompile(`^\s*(\{|\[\s*($|[\[{"\d]))`), "JSON"},
	{regexp.MustCompile(`(?i)^\s*(strict\s+)?(di)?graph\b[^\[]*\{`), "Graphviz DOT"},
	{regexp.MustCompile(`^\s*(graph\s*(\[|$)|Creator\s+")`), "GML"},
	{regexp.MustCompile(`^\s*(flowchart|graph)\s+(T[BD]|BT|LR|RL)\b`), "a Mermaid flowchart"},
	{regexp.MustCompile(`(?i)^\*(vertices|network)\b`), "a Pajek network"},
	{regexp.MustCompile(`^%%MatrixMarket`), "a Matrix Market file"},
	{bgpdumpLine, "the output of bgpdump"},
	{rpslLine, "RPSL"},
	{regexp.MustCompile(`^(2(\.\d)?\|)?(afrinic|apnic|arin|lacnic|ripencc|nro)\|`), "a registry's delegation file"},
}

// otherFormat returns an error if a line shows a format that is no table.
func otherFormat(line string) error {
	for _, f := range otherFormats {
		if f.line.MatchString(line) {
			return fmt.Errorf("this is %s, which is not read here; save the data as rows and columns", f.what)
		}
	}
	return nil
}
