// Package printout prints tables and the answers of the admin API, for people and as JSON.
package printout

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

var jsonForm = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

// JSON prints a message, indented, with the field names of its .proto file.
func JSON(w io.Writer, m proto.Message) error {
	data, err := jsonForm.Marshal(m)
	if err != nil {
		return err
	}
	return textfmt.WriteJSON(w, json.RawMessage(data))
}

// JSONLine prints a message on one line.
func JSONLine(w io.Writer, m proto.Message) error {
	data, err := jsonForm.Marshal(m)
	if err != nil {
		return err
	}
	var line bytes.Buffer
	if err := json.Compact(&line, data); err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, line.String())
	return err
}

// Status prints a node's summary.
func Status(w io.Writer, s *adminpb.StatusResponse) error {
	graph := "none"
	if g := s.GetGraph(); g != nil {
		graph = fmt.Sprintf("version %d, %s, %s, hash %.12s", g.GetSequence(),
			Count(int(g.GetAses()), "AS"), Count(int(g.GetLinks()), "link"), g.GetHash())
	}
	links := fmt.Sprintf("%d of %d up", s.GetLinksUp(), s.GetLinks())
	if s.GetDrained() {
		links += " (the node is drained)"
	}
	rows := [][]string{
		{"Node", fmt.Sprintf("AS%d in region %s, on %s, up for %s",
			s.GetAsn(), s.GetRegion(), s.GetListen(), age(s.GetStarted()))},
		{"Graph", graph},
		{"Distributor", cmp.Or(s.GetDistributor(), "none reached")},
		{"Links", links},
		{"Reachable", Count(int(s.GetReachable()), "AS")},
		{"Failures", fmt.Sprintf("%d known", s.GetKnownFailures())},
		{"Packets", fmt.Sprintf("%d sent, %d received", s.GetPacketsSent(), s.GetPacketsReceived())},
		{"Certificate", "valid until " + s.GetCertificateExpiry().AsTime().Format(time.DateOnly)},
	}
	if s.GetVersion() != "" {
		rows = append(rows, []string{"Version", s.GetVersion()})
	}
	if t := s.GetTunnel(); t != nil {
		rows = append(rows, tunnelRows(t)...)
	}
	if dropped := s.GetDroppedDatagrams(); len(dropped) > 0 {
		var counts []string
		for _, reason := range slices.Sorted(maps.Keys(dropped)) {
			counts = append(counts, fmt.Sprintf("%d %s", dropped[reason], reason))
		}
		rows = append(rows, []string{"Datagrams", "dropped: " + strings.Join(counts, ", ")})
	}
	if k := s.GetKernel(); k != nil {
		rows = append(rows, []string{"Kernel", Kernel(k)})
	}
	if b := s.GetBgp(); b != nil {
		rows = append(rows, []string{"BGP", BGPStatus(b)})
	}
	for i, warning := range s.GetWarnings() {
		label := "Warning"
		// A released node sends only warnings. Later ones send the same list again as problems.
		if problems := s.GetProblems(); i < len(problems) && problems[i].GetFault() {
			label = "Fault"
		}
		rows = append(rows, []string{label, warning})
	}
	return textfmt.WriteTable(w, rows)
}

// Kernel sums up what a node has installed in Linux.
func Kernel(k *adminpb.KernelStatus) string {
	state := "up to date"
	if !k.GetInSync() {
		state = "not up to date"
	}
	routes := Count(int(k.GetRoutes()), "route")
	if k.GetGroups() > 0 {
		routes += " in " + Count(int(k.GetGroups()), "group")
	}
	return fmt.Sprintf("%s, %s; %s of changes from outside", routes, state, Count(int(k.GetRepairs()), "repair"))
}

var roles = map[string]string{"p2c": "customer", "c2p": "provider", "p2p": "peer"}

// Neighbors prints a node's links.
func Neighbors(w io.Writer, neighbors []*adminpb.Neighbor) error {
	rows := [][]string{{"NEIGHBOR", "ROLE", "STATE", "FOR", "FLAPS", "RTT", "ENDPOINT", "NOTE"}}
	for _, n := range neighbors {
		rtt, note := "-", n.GetReason()
		if n.GetSession() != nil {
			rtt = fmt.Sprintf("%.1fms", n.GetSession().GetRttMs())
		}
		if n.GetFaultInjected() {
			note = "[fault injected] " + note
		}
		role := cmp.Or(roles[n.GetRelationship()], n.GetRelationship())
		if n.GetRegion() != "" {
			role = n.GetRelationship() + " border"
		}
		if len(n.GetBgp()) > 0 && n.GetEndpoint() == "" {
			rows = append(rows, bgpRows(n, role)...)
			continue
		}
		rows = append(rows, []string{
			directory.Presence{AS: region.ASN(n.GetAsn()), Region: n.GetRegion()}.String(),
			role, routeview.EnumName(n.GetState()),
			age(n.GetSince()), fmt.Sprint(n.GetFlaps()), rtt, cmp.Or(n.GetEndpoint(), "-"), note,
		})
	}
	return textfmt.WriteTable(w, rows)
}

// Failures prints the failures that a node knows of.
func Failures(w io.Writer, failures []*adminpb.Failure) error {
	if len(failures) == 0 {
		_, err := fmt.Fprintln(w, "No failures known.")
		return err
	}
	rows := [][]string{{"LINK", "REPORTED BY", "FOR"}}
	for _, f := range failures {
		source := region.ASN(f.GetReporter()).String()
		if via := f.GetVia(); via != 0 {
			source += fmt.Sprintf(", in the record of AS%d", via)
		}
		if f.GetDrained() {
			source += ", drained"
		}
		rows = append(rows,
			[]string{fmt.Sprintf("%d-%d", f.GetLink().GetA(), f.GetLink().GetB()), source, age(f.GetSince())})
	}
	return textfmt.WriteTable(w, rows)
}

// Watch prints one message of a watch.
func Watch(w io.Writer, m *adminpb.WatchResponse) error {
	if e := m.GetEvent(); e != nil {
		_, err := fmt.Fprintf(w, "%s  %-12s  %s\n",
			e.GetTime().AsTime().Local().Format("15:04:05.000"), routeview.EnumName(e.GetKind()), e.GetText())
		return err
	}
	s := m.GetSnapshot()
	for _, section := range []func() error{
		func() error { return Status(w, s.GetStatus()) },
		func() error { return Neighbors(w, s.GetNeighbors()) },
		func() error { return Failures(w, s.GetFailures()) },
	} {
		if err := section(); err != nil {
			return err
		}
		fmt.Fprintln(w)
	}
	return nil
}

// Nodes prints a lab's nodes.
func Nodes(w io.Writer, nodes *adminpb.NodesResponse) error {
	rows := [][]string{{"NODE", "REGION", "GRAPH", "LINKS UP", "REACHABLE", "FAILURES", "SENT", "RECEIVED"}}
	for _, s := range nodes.GetRunning() {
		rows = append(rows, []string{
			region.ASN(s.GetAsn()).String(), s.GetRegion(), fmt.Sprint(s.GetGraph().GetSequence()), fmt.Sprintf("%d/%d",
				s.GetLinksUp(), s.GetLinks()),
			fmt.Sprint(s.GetReachable()), fmt.Sprint(s.GetKnownFailures()),
			fmt.Sprint(s.GetPacketsSent()), fmt.Sprint(s.GetPacketsReceived()),
		})
	}
	for _, a := range nodes.GetCrashed() {
		rows = append(rows, []string{region.ASN(a).String(), "-", "-", "crashed", "-", "-", "-", "-"})
	}
	for _, r := range nodes.GetRouters() {
		links := "crashed"
		if r.GetRunning() {
			links = fmt.Sprintf("%d/%d", r.GetEstablished(), r.GetSessions())
		}
		rows = append(rows, []string{
			region.ASN(r.GetAsn()).String(), "-", "BGP", links, "-", "-", "-", Count(int(r.GetUpdates()), "UPDATE"),
		})
	}
	return textfmt.WriteTable(w, rows)
}

// Outcome prints what steps did to a lab.
func Outcome(w io.Writer, r *adminpb.RunResponse) error {
	for _, failure := range r.GetFailures() {
		fmt.Fprintln(w, failure)
	}
	told := "nobody was told"
	if len(r.GetTold()) > 0 {
		told = fmt.Sprintf("%s told %s",
			Count(int(r.GetPackets()), "control packet"), routeview.Some(routeview.ASNs(r.GetTold())))
	}
	if updated := routeview.ASNs(r.GetUpdated()); len(updated) > 0 {
		updates := fmt.Sprintf("%s told %s", Count(int(r.GetUpdates()), "BGP UPDATE"), routeview.Some(updated))
		if len(r.GetTold()) == 0 {
			told = updates
		} else {
			told += "; " + updates
		}
	} else if r.Updates != nil {
		told += "; no BGP UPDATE"
	}
	_, err := fmt.Fprintf(w, "Settled in %.0f ms; %s.\n", r.GetSettleMs(), told)
	return err
}

func age(since *timestamppb.Timestamp) string {
	if since == nil {
		return "-"
	}
	return time.Since(since.AsTime()).Round(time.Second).String()
}
