package publisher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/revocation"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// Revoked describes a revocation list that was signed.
type Revoked struct {
	Issued
	// Added holds those whose certificates were revoked just now, and Listed all on the list.
	Added  []pki.Peer `json:"added"`
	Listed []pki.Peer `json:"listed"`
}

// ownRevocations returns the last list that was signed in a keys folder, or nil.
func ownRevocations(keys pki.Dir, regionName string) (*graphsync.Document, error) {
	data, err := os.ReadFile(keys.Path(pki.RevocationsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var d *graphsync.Document
	if err == nil {
		d, err = graphsync.VerifyIntact(graphsync.Revocations, data, regionName)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", keys.Path(pki.RevocationsFile), err)
	}
	return d, nil
}

// applyOwnRevocations keeps the operator from talking to a distributor that it has revoked.
func applyOwnRevocations(keys pki.Dir, id *pki.Identity) error {
	d, err := ownRevocations(keys, id.Region)
	if d != nil {
		id.SetRevocations(d.Revocations)
	}
	return err
}

// Revoke publishes a list that also covers the certificates issued so far to some holders, and what the lists of other
// regions in some files say of their nodes. It then retires the holders' files. With offline set it uploads nothing.
//
// A list never shrinks. It holds all of the keys folder's own copy, of each distributor's latest and of each side of
// a conflict, and is numbered above them. So a distributor that has lost a list, or hides it, undoes no revocation.
func (p *Publisher) Revoke(ctx context.Context, names, imports []string, offline bool) (*Revoked, error) {
	holders, err := p.keys.Holders(names)
	if err != nil {
		return nil, err
	}
	r := &Revoked{Issued: Issued{Region: p.Region(), Kind: graphsync.Revocations, Published: !offline}}
	own, err := ownRevocations(p.keys, p.Region())
	if err != nil {
		return nil, err
	}
	known, s := []*graphsync.Document{own}, new(survey)
	if !offline {
		if s, r.Warnings, err = p.beginPublication(ctx, graphsync.Revocations); err != nil {
			return nil, err
		}
		published, err := p.fetchCurrent(ctx, s)
		if err != nil {
			return nil, err
		}
		known = append(known, published...)
	}
	list, err := p.keys.Revocations(holders...)
	if err != nil {
		return nil, err
	}
	if !offline {
		warnings, err := p.acrossBorders(ctx, list, imports)
		if err != nil {
			return nil, err
		}
		r.Warnings = append(r.Warnings, warnings...)
	}
	r.Added = append([]pki.Peer{}, revocation.List(list).Holders()...)
	for _, d := range slices.DeleteFunc(known, func(d *graphsync.Document) bool { return d == nil }) {
		r.Sequence = max(r.Sequence, d.Version.Sequence)
		for holder, revoked := range d.Revocations {
			list.Add(holder, revoked)
		}
	}
	if len(list) == 0 {
		return nil, errors.New("nothing is revoked yet; name an AS, distributor or operator")
	}
	r.Sequence, r.Listed = r.Sequence+1, revocation.List(list).Holders()
	data, err := p.Sign(revocation.List(list), r.Sequence)
	if err == nil && !offline {
		err = p.uploadRevocations(ctx, s, data, r)
	}
	if err != nil {
		return nil, err
	}
	err = graphsync.WriteFile(p.keys.Path(pki.RevocationsFile), data)
	for _, holder := range holders {
		err = errors.Join(err, p.keys.Retire(holder))
	}
	return r, err
}

// fetchCurrent returns the latest version of each distributor that answered, and each side of its open conflicts.
func (p *Publisher) fetchCurrent(ctx context.Context, s *survey) (documents []*graphsync.Document, err error) {
	fetched := map[region.Version]bool{{}: true}
	for _, a := range s.answers {
		for _, v := range append(a.history.Conflicting(), a.latest) {
			if fetched[v] {
				continue
			}
			d, err := p.only(a.address).fetch(ctx, s.kind, v.Sequence, v.Hash[:])
			if err != nil {
				return nil, err
			}
			documents, fetched[v] = append(documents, d), true
		}
	}
	return documents, nil
}

// uploadRevocations sends a list to all distributors at once: one that revokes them stops them from replicating.
func (p *Publisher) uploadRevocations(ctx context.Context, s *survey, data []byte, r *Revoked) error {
	stored, err := p.uploadToAll(ctx, s, data, s.base())
	if stored == 0 {
		return err
	}
	if err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("not every distributor took the list: %v", err))
	}
	return nil
}

// acrossBorders adds to a list what other regions have revoked of their own nodes. It warns of each node that the
// list had before and that has a border link, since only the other region can shut that out.
func (p *Publisher) acrossBorders(ctx context.Context, list pki.Revocations, imports []string) ([]string, error) {
	d, err := p.fetch(ctx, graphsync.Directory, 0, nil)
	switch {
	case err != nil:
		return nil, err
	case d == nil && len(imports) > 0:
		return nil, errors.New("this region has no directory, and so knows no other region's key")
	case d == nil:
		return nil, nil
	}
	var warnings []string
	for _, holder := range revocation.List(list).Holders() {
		if home := d.Directory.Region(holder.Region); home != nil && home.Endpoints[holder.AS] != "" {
			warnings = append(warnings, fmt.Sprintf("%v has border links, which only the regions at their far ends "+
				"can refuse; their operators must run 'dtia pki revoke --import' on a copy of %s",
				holder.AS, p.keys.Path(pki.RevocationsFile)))
		}
	}
	for _, path := range imports {
		foreign, err := revocation.ReadFile(path, d.Directory)
		if err != nil {
			return nil, err
		}
		for holder, revoked := range foreign {
			list.Add(holder, revoked)
		}
	}
	return warnings, nil
}

// Print writes the description for people.
func (r *Revoked) Print(w io.Writer) {
	for _, holder := range r.Added {
		fmt.Fprintf(w, "Revoked the certificates issued so far to %v.\n", holder)
	}
	fmt.Fprintf(w, "%s version %d of the revocation list of region %s.\n", verb(r.Published), r.Sequence, r.Region)
	for _, holder := range r.Added {
		if holder.Region == r.Region {
			fmt.Fprintf(w, "For a new key and certificate: dtia pki issue %s\n", holder.FileName())
		}
	}
}
