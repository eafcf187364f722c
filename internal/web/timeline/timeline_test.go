package timeline

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	linkDown = adminpb.EventKind_EVENT_KIND_LINK_DOWN
	sent     = adminpb.EventKind_EVENT_KIND_SENT
	received = adminpb.EventKind_EVENT_KIND_RECEIVED
)

// event happens a millisecond after the last, and is about one failed link.
func event(kind adminpb.EventKind, at uint32, neighbors ...uint32) *adminpb.Event {
	time.Sleep(time.Millisecond)
	return &adminpb.Event{
		Kind: kind, Asn: at, Neighbors: neighbors, Time: timestamppb.Now(), Text: "news", LinkDown: []*adminpb.Link{{
			A: 1, B: 2,
		}},
	}
}

func titles(t *Timeline) (all []string) {
	list, _ := t.List()
	for _, s := range list {
		all = append(all, s.Title)
	}
	return all
}

func TestFloodIsReplayedInWavesEvenIfEventsComeLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tl Timeline
		tl.SetRunning([]region.ASN{1, 2, 3, 4, 5, 6})
		tl.Begin()
		tl.Did("down 1 2")
		tl.Note(event(linkDown, 1, 2))
		tl.Note(event(sent, 1, 3))
		late := event(received, 3, 1)
		tl.Note(event(received, 4, 3))
		if list, _ := tl.List(); !list[0].Running {
			t.Error("the entry is not running before its end")
		}
		tl.End(&adminpb.RunResponse{Packets: 3, Told: []uint32{4, 5}, SettleMs: 7}, nil)
		tl.Note(late)

		got, _ := tl.Detail(1)
		want := Detail{
			Summary: Summary{ID: 1, Time: got.Time, Title: "down 1 2", Packets: 3, Told: 3, SettleMs: 7},
			Noticed: []region.ASN{1}, Heard: []region.ASN{3, 4, 5}, Undisturbed: 2,
			Messages: []Message{{From: 1, To: 3, Wave: 1, AtMs: 3, Down: 1}, {
				From: 3, To: 4, Wave: 2, AtMs: 4, Down: 1,
			}},
		}
		if !reflect.DeepEqual(got, want) || len(titles(&tl)) != 1 {
			t.Errorf("got  %+v\nwant %+v\nin %q", got, want, titles(&tl))
		}
	})
}

func TestSilenceEndsABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tl := Timeline{OneNode: true}
		tl.Note(event(received, 1, 2))
		tl.Note(event(sent, 1, 3, 4))
		time.Sleep(burstGap)
		tl.Note(event(adminpb.EventKind_EVENT_KIND_STARVED, 1))
		tl.Note(event(linkDown, 1, 2))
		list, _ := tl.List()
		if len(list) != 2 || list[0].Title != "AS1: news" || list[0].Packets != 3 || list[1].Packets != 0 {
			t.Errorf("got %+v, want bursts of 3 and 0 packets", list)
		}
	})
}

func TestTitlesAndErrors(t *testing.T) {
	var tl Timeline
	tl.Begin()
	tl.End(nil, errors.New("refused before any step"))
	tl.Did("alone")
	tl.Begin()
	for i := range 9 {
		tl.Did(fmt.Sprint(i))
	}
	tl.End(nil, errors.New("stopped"))
	if got, want := titles(&tl), []string{"alone", "0; 1; 2; 3; …"}; !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
	if list, _ := tl.List(); list[1].Running || !slices.Equal(list[1].Failures, []string{"stopped"}) {
		t.Errorf("the error is not in %+v", list[1])
	}
}

func TestLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tl Timeline
		for range maxMessages + 2 {
			tl.Note(event(received, 1, 2))
		}
		if d, _ := tl.Detail(1); len(d.Messages) != maxMessages || d.Omitted != 2 || d.Packets != maxMessages+2 {
			t.Errorf("%d messages, %d omitted, %d packets", len(d.Messages), d.Omitted, d.Packets)
		}
		for range maxEntries {
			tl.Did("heal")
		}
		if _, held := tl.Detail(1); held || len(titles(&tl)) != maxEntries {
			t.Errorf("%d entries, the first among them: %v", len(titles(&tl)), held)
		}
	})
}

func TestWaitReturnsAtAChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tl Timeline
		_, revision := tl.List()
		time.AfterFunc(time.Minute, func() { tl.Did("heal") })
		began := time.Now()
		tl.Wait(t.Context(), revision)
		tl.Wait(t.Context(), revision)
		if waited := time.Since(began); waited != time.Minute {
			t.Errorf("waited %v for a change after a minute", waited)
		}
	})
}
