package session

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Encoded is a frame as it travels, length included. One may go to many sessions.
type Encoded []byte

// Encode prepares a frame for Session.Send.
func Encode(f *flood.Frame) Encoded {
	msg := &sessionpb.Frame{
		GraphSequence: f.Sequence,
		Direction:     sessionpb.Direction(f.Direction),
		Whole:         f.Whole,
		LinkDown:      appendLinks(nil, f.LinkDown),
		LinkUp:        appendLinks(nil, f.LinkUp),
	}
	for _, r := range f.Records {
		record := &sessionpb.ClusterRecord{
			Origin: uint32(r.Origin), Sequence: r.Sequence, Failed: appendLinks(nil, r.Failed),
		}
		for _, report := range r.Reports {
			record.Reporters = append(record.Reporters, uint32(report.From))
			record.ReportSizes = append(record.ReportSizes, uint32(len(report.Links)))
			record.Reported = appendLinks(record.Reported, report.Links)
		}
		msg.Records = append(msg.Records, record)
	}
	return encode(msg)
}

// EncodeReach prepares a border link's frame for Session.Send.
func EncodeReach(r *sessionpb.Reach) Encoded { return encode(&sessionpb.Frame{Reach: r}) }

func encode(msg *sessionpb.Frame) Encoded { return protowire.AppendBytes(nil, marshal(msg)) }

func marshal(msg proto.Message) []byte {
	data, err := proto.Marshal(msg)
	if err != nil {
		panic(err) // Only a string that is not UTF-8 fails to marshal, and none here is.
	}
	return data
}

func appendLinks(to *sessionpb.Links, links []region.Link) *sessionpb.Links {
	if to == nil && len(links) > 0 {
		to = new(sessionpb.Links)
	}
	for _, l := range links {
		to.Ends = append(to.Ends, uint32(l.A), uint32(l.B))
	}
	return to
}

// parseFrame unmarshals a frame once it has counted the records, since a
// megabyte of empty messages would take many more of memory.
func parseFrame(data []byte) (*sessionpb.Frame, error) {
	msg := new(sessionpb.Frame)
	recordsField := msg.ProtoReflect().Descriptor().Fields().ByName("records").Number()
	records := 0
	for rest := data; len(rest) > 0; {
		number, _, n := protowire.ConsumeField(rest)
		if n < 0 {
			return nil, protowire.ParseError(n)
		}
		rest = rest[n:]
		if number == recordsField {
			records++
			if records > maxRecords {
				return nil, fmt.Errorf("more than %d records", maxRecords)
			}
		}
	}
	return msg, proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(data, msg)
}

func decodeFrame(msg *sessionpb.Frame) (*flood.Frame, error) {
	f := &flood.Frame{
		Sequence: msg.GetGraphSequence(), Direction: pathset.State(msg.GetDirection()), Whole: msg.GetWhole(),
	}
	var errDown, errUp error
	f.LinkDown, errDown = decodeLinks(msg.GetLinkDown())
	f.LinkUp, errUp = decodeLinks(msg.GetLinkUp())
	if err := errors.Join(errDown, errUp); err != nil {
		return nil, err
	}
	for _, record := range msg.GetRecords() {
		r, err := decodeRecord(record)
		if err != nil {
			return nil, fmt.Errorf("the record of AS%d: %w", record.GetOrigin(), err)
		}
		f.Records = append(f.Records, r)
	}
	return f, nil
}

func decodeRecord(msg *sessionpb.ClusterRecord) (flood.Record, error) {
	failed, errFailed := decodeLinks(msg.GetFailed())
	reported, errReported := decodeLinks(msg.GetReported())
	if err := errors.Join(errFailed, errReported); err != nil {
		return flood.Record{}, err
	}
	total := uint64(0)
	for _, size := range msg.GetReportSizes() {
		total += uint64(size)
	}
	if len(msg.GetReporters()) != len(msg.GetReportSizes()) || total != uint64(len(reported)) ||
		len(msg.GetReporters()) > flood.MaxRecordItems {
		return flood.Record{}, errors.New("its reports do not match their sizes")
	}
	r := flood.Record{Origin: region.ASN(msg.GetOrigin()), Sequence: msg.GetSequence(), Failed: failed}
	for i, size := range msg.GetReportSizes() {
		r.Reports = append(r.Reports, flood.Report{
			From: region.ASN(msg.GetReporters()[i]), Links: reported[:size:size],
		})
		reported = reported[size:]
	}
	return r, nil
}

func decodeLinks(msg *sessionpb.Links) ([]region.Link, error) {
	ends := msg.GetEnds()
	if len(ends)%2 != 0 {
		return nil, errors.New("a link has only one end")
	}
	if len(ends)/2 > flood.MaxRecordItems {
		return nil, fmt.Errorf("more than %d links", flood.MaxRecordItems)
	}
	var links []region.Link
	for i := 0; i < len(ends); i += 2 {
		links = append(links, region.NewLink(region.ASN(ends[i]), region.ASN(ends[i+1])))
	}
	return links, nil
}
