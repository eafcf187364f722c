package bgpdaemon

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/dtia-routing/dtia/region"
)

// BIRD is the Daemon BIRD 2. That interface documents its methods.
type BIRD struct{}

const birdSocket = "bird.ctl"

//go:embed bird.tmpl
var birdTemplate string

func (BIRD) String() string { return "bird" }

// Config implements Daemon.
func (BIRD) Config(r Router) string {
	return render(template.Must(template.New("").Parse(birdTemplate)), r)
}

// Programs implements Daemon.
func (BIRD) Programs() ([]Program, error) {
	path, err := find("bird", "/usr/sbin", "bird2")
	return []Program{{[]string{path, "-f", "-c", workDir + ConfigFile, "-s", workDir + birdSocket}, birdSocket}}, err
}

// Ask implements Daemon.
func (BIRD) Ask(ctx context.Context, dir, command string) (string, error) {
	return converse(ctx, filepath.Join(dir, birdSocket), command+"\n", func(conn net.Conn) (string, error) {
		lines := bufio.NewScanner(conn)
		lines.Scan() // the greeting
		return readBIRDReply(lines)
	})
}

// readBIRDReply reads lines that begin with a code and a dash, or a space for the same code again, up to the last,
// which has a code and a space. Codes from 8000 are errors.
func readBIRDReply(lines *bufio.Scanner) (string, error) {
	var answer strings.Builder
	for lines.Scan() {
		line := lines.Text()
		if len(line) < len("0000 ") || line[0] == ' ' {
			answer.WriteString(strings.TrimPrefix(line, " ") + "\n")
			continue
		}
		code, last, text := line[:4], line[4] == ' ', line[5:]
		if last && code >= "8000" {
			return answer.String(), errors.New(text)
		}
		if !last || text != "" {
			answer.WriteString(text + "\n")
		}
		if last {
			return answer.String(), nil
		}
	}
	return "", cmp.Or(lines.Err(), io.ErrUnexpectedEOF)
}

// Established implements Daemon.
func (b BIRD) Established(ctx context.Context, dir string) (neighbors []region.ASN, err error) {
	answer, err := b.Ask(ctx, dir, "show protocols")
	for line := range strings.Lines(answer) {
		if words := strings.Fields(line); slices.Contains(words, "Established") {
			a, errName := region.ParseASN(words[0])
			neighbors, err = append(neighbors, a), cmp.Or(err, errName)
		}
	}
	return neighbors, err
}
