package bgpdaemon

import (
	"bufio"
	"strings"
	"testing"
)

func FuzzBIRDReply(f *testing.F) {
	read := func(reply string) (string, error) { return readBIRDReply(bufio.NewScanner(strings.NewReader(reply))) }
	for _, c := range []struct {
		reply, want string
		fails       bool
	}{
		{"2002-Name\n1002-AS1\n AS2\n \n0000 \n0000 later\n", "Name\nAS1\nAS2\n\n", false},
		{"0013 Daemon is up\n", "Daemon is up\n", false},
		{"8001 Network not found\n", "", true},
		{"1002-cut short\n", "", true},
	} {
		if got, err := read(c.reply); got != c.want || (err != nil) != c.fails {
			f.Errorf("%q gives %q, %v", c.reply, got, err)
		}
		f.Add(c.reply)
	}
	f.Fuzz(func(t *testing.T, reply string) {
		if got, _ := read(reply); len(got) > len(reply)+1 {
			t.Errorf("%q gives %q", reply, got)
		}
	})
}
