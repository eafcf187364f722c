package publisher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// stragglerWait is how long the other distributors have once enough have answered.
const stragglerWait = time.Second

// ErrNoMajority says that too few of the named distributors took part in a publication.
var ErrNoMajority = errors.New("--majority needs more than half of the named distributors")

// answer is one distributor's history of a kind of document.
type answer struct {
	address string
	latest  region.Version
	history graphsync.History
}

// survey is what the named distributors hold of a kind of document.
type survey struct {
	kind graphsync.Kind
	// answers has at least one. The first has the newest version: building on another would reuse a number.
	answers  []answer
	failures []error
}

// quorum returns how many distributors a publication needs.
func (p *Publisher) quorum() int {
	if p.Majority {
		return len(p.distributors)/2 + 1
	}
	return 1
}

// survey asks every named distributor at once, and turns to the one that is ahead.
func (p *Publisher) survey(ctx context.Context, kind graphsync.Kind) (*survey, error) {
	if len(p.distributors) == 0 {
		return nil, errNoDistributor
	}
	asking, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &survey{kind, make([]answer, len(p.distributors)), make([]error, len(p.distributors))}
	request := &distpb.Request{Body: &distpb.Request_History{History: &distpb.History{Kind: string(kind)}}}
	var calls sync.WaitGroup
	var answered atomic.Int64
	for i, address := range p.distributors {
		calls.Go(func() {
			res, _, err := p.caller.Call(asking, graphsync.Server{Address: address}, request, nil)
			if err != nil && asking.Err() != nil {
				err = fmt.Errorf("distributor %s: no answer", address)
			}
			if kind == graphsync.Revocations && errors.As(err, new(*graphsync.Refusal)) {
				err = fmt.Errorf("%w; its release is too old for revocation lists", err)
			}
			if err != nil {
				s.failures[i] = err
				return
			}
			_, latest := graphsync.FromProto(res.GetVersion())
			s.answers[i] = answer{address, latest, graphsync.HistoryFromProto(res.GetHistory())}
			if answered.Add(1) == int64(p.quorum()) {
				time.AfterFunc(stragglerWait, cancel)
			}
		})
	}
	calls.Wait()
	s.answers = slices.DeleteFunc(s.answers, func(a answer) bool { return a.address == "" })
	s.failures = slices.DeleteFunc(s.failures, func(err error) bool { return err == nil })
	if len(s.answers) == 0 {
		return nil, cmp.Or(ctx.Err(), p.withCertificateWarning(errors.Join(s.failures...)))
	}
	// Of equals, one that knows of a conflict comes first, since only there does a publication settle it.
	slices.SortStableFunc(s.answers, func(a, b answer) int {
		return cmp.Or(b.latest.Compare(a.latest), len(b.history.Conflicting())-len(a.history.Conflicting()))
	})
	p.prefer(s.answers[0].address)
	return s, nil
}

// base returns the newest version that any distributor holds.
func (s *survey) base() region.Version { return s.answers[0].latest }

// beginPublication surveys the distributors, and returns what the operator should know before publishing.
func (p *Publisher) beginPublication(
	ctx context.Context, kind graphsync.Kind,
) (s *survey, warnings []string, err error) {
	if s, err = p.survey(ctx, kind); err != nil {
		return nil, nil, err
	}
	if len(s.answers) < p.quorum() {
		return nil, nil, fmt.Errorf("nothing was published: %w, and %d of %d answered\n%w",
			ErrNoMajority, len(s.answers), len(p.distributors), errors.Join(s.failures...))
	}
	for _, err := range s.failures {
		warnings = append(warnings,
			fmt.Sprintf("could not reach %v; if it has newer versions, this one conflicts", err))
	}
	if versions := s.answers[0].history.Conflicting(); len(versions) > 0 {
		warnings = append(warnings, "this version settles a conflict, and overrules every side of it: "+
			graphsync.DescribeConflict(p.Region(), kind, versions))
	}
	return s, warnings, nil
}

// finishPublication uploads a signed document to the distributor that is ahead, and with Majority to the others too.
func (p *Publisher) finishPublication(ctx context.Context, s *survey, data []byte, base region.Version) error {
	if err := p.Upload(ctx, s.kind, data, base); err != nil || !p.Majority {
		return err
	}
	if stored, err := p.uploadToAll(ctx, s, data, base); stored < p.quorum() {
		return fmt.Errorf("the version is stored at only %d of %d distributors, and may still spread: %w\n%w",
			stored, len(p.distributors), ErrNoMajority, err)
	}
	return nil
}

// uploadToAll uploads to each distributor that answered the survey, and returns how many hold the document.
func (p *Publisher) uploadToAll(ctx context.Context, s *survey, data []byte, base region.Version) (int, error) {
	errs := make([]error, len(s.answers))
	var calls sync.WaitGroup
	for i, a := range s.answers {
		calls.Go(func() {
			server := graphsync.Server{Address: a.address}
			// One that lagged may have caught up since the survey.
			for _, base := range slices.Compact([]region.Version{a.latest, base}) {
				_, _, errs[i] = p.caller.Call(ctx, server, publishRequest(s.kind, base), data)
				if !isStale(errs[i]) {
					return
				}
			}
		})
	}
	calls.Wait()
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	return len(s.answers) - len(errs), errors.Join(errs...)
}
