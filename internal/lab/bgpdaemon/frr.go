package bgpdaemon

import (
	"bufio"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/dtia-routing/dtia/region"
)

// FRR is the Daemon FRRouting: bgpd, the zebra that installs its routes, and bfdd.
type FRR struct{}

// FRRCrashDir is where each program of FRR makes a folder, which stays behind if it is killed.
const FRRCrashDir = "/var/tmp/frr"

//go:embed frr.tmpl
var frrTemplate string

func (FRR) String() string { return "frr" }

// Config implements Daemon.
func (FRR) Config(r Router) string {
	return render(template.Must(template.New("").Parse(frrTemplate)), r)
}

// Programs implements Daemon.
func (FRR) Programs() (programs []Program, err error) {
	for _, own := range [][]string{
		{"zebra", "-f", os.DevNull},
		{"bfdd", "-f", os.DevNull, "--bfdctl", workDir + "bfdd.sock"},
		{"bgpd", "-f", workDir + ConfigFile},
	} {
		name := own[0]
		if own[0], err = find(name, "/usr/lib/frr", "frr"); err != nil {
			return nil, err
		}
		common := []string{
			"-u", "root", "-g", "frrvty", "-P", "0", "-i", workDir + name + ".pid", "-z", workDir + "zebra.api",
			"--vty_socket", workDir,
		}
		programs = append(programs, Program{slices.Concat(own, common), name + ".vty"})
	}
	return programs, nil
}

// Ask asks bgpd.
func (FRR) Ask(ctx context.Context, dir, command string) (string, error) {
	return askFRR(ctx, filepath.Join(dir, "bgpd.vty"), command)
}

// askFRR speaks as vtysh does. An answer ends with three zero bytes and a status.
func askFRR(ctx context.Context, socket, command string) (string, error) {
	return converse(ctx, socket, command+"\x00", func(conn net.Conn) (string, error) {
		in := bufio.NewReader(conn)
		answer, err := in.ReadString(0)
		var end [3]byte
		if err == nil {
			_, err = io.ReadFull(in, end[:])
		}
		answer = strings.TrimSuffix(answer, "\x00")
		if err == nil && end[2] != 0 {
			return "", errors.New(strings.TrimSpace(answer))
		}
		return answer, err
	})
}

// Established also waits for zebra, which may have routes to install.
func (f FRR) Established(ctx context.Context, dir string) (neighbors []region.ASN, err error) {
	answer, err := f.Ask(ctx, dir, "show bgp ipv4 unicast summary json")
	if err != nil {
		return nil, err
	}
	var summary struct {
		Peers map[string]struct {
			ASN   uint32 `json:"remoteAs"`
			State string `json:"state"`
		} `json:"peers"`
	}
	if err := json.Unmarshal([]byte(answer), &summary); err != nil {
		return nil, err
	}
	for _, peer := range summary.Peers {
		if peer.State == "Established" {
			neighbors = append(neighbors, region.ASN(peer.ASN))
		}
	}
	_, err = askFRR(ctx, filepath.Join(dir, "zebra.vty"), "show version")
	return neighbors, err
}
