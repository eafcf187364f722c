// Package batch keeps the results of a long run of numbered items in a journal,
// so that the run can go on after an interruption, or be split among machines
// and merged again.
package batch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// MaxShards is the most parts that a run can be split into.
const MaxShards = 1_000_000

// Shard is part Index of Count, from 1. The zero Shard is the whole run. It is a flag value.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// Has reports whether an item, numbered from 0, is the shard's. Items are dealt
// out in turn, since neighbours in a run tend to cost alike.
func (s Shard) Has(item int) bool { return s.Whole() || item%s.Count == s.Index-1 }

// Whole reports whether s is the zero Shard.
func (s Shard) Whole() bool { return s == Shard{} }

func (s Shard) valid() bool { return 1 <= s.Index && s.Index <= s.Count && s.Count <= MaxShards }

// String returns I/N, or nothing for the whole run.
func (s Shard) String() string {
	if s.Whole() {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.Index, s.Count)
}

// Type names the flag's values.
func (Shard) Type() string { return "I/N" }

// Set reads I/N.
func (s *Shard) Set(text string) error {
	index, count, _ := strings.Cut(text, "/")
	i, errIndex := strconv.Atoi(strings.TrimSpace(index))
	n, errCount := strconv.Atoi(strings.TrimSpace(count))
	if errors.Join(errIndex, errCount) != nil || !(Shard{i, n}).valid() {
		return fmt.Errorf("write I/N, as 3/16, with I from 1 to N and N at most %d", MaxShards)
	}
	*s = Shard{i, n}
	return nil
}

// FileName returns the usual name of the shard's journal, for a kind of run.
func (s Shard) FileName(kind string) string {
	return fmt.Sprintf("%s-%d-of-%d%s", kind, s.Index, s.Count, Extension)
}
