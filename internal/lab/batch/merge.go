package batch

import (
	"errors"
	"fmt"
	"maps"
	"os"
)

// Merge reads the journals of one run's shards, and returns the results in
// order: all, or up to the first for which last, which may be nil, holds.
// A path may also name a file that has its journal beside it.
func Merge[Run, Result any](paths []string, kind string, last func(Result) bool) (Run, []Result, error) {
	var all contents[Run, Result]
	for i, path := range paths {
		c, err := read[Run, Result](path, kind)
		switch {
		case err != nil:
			return all.header.Run, nil, err
		case i == 0:
			all = c
		case c.header.Fingerprint != all.header.Fingerprint || c.header.Items != all.header.Items:
			return all.header.Run, nil, fmt.Errorf("%s %w than %s, with another graph or build, or other flags",
				path, ErrOtherRun, paths[0])
		default:
			maps.Copy(all.results, c.results)
		}
	}
	var results []Result
	for item := range all.header.Items {
		result, ok := all.results[item]
		if !ok {
			return all.header.Run, nil, all.missing(item)
		}
		results = append(results, result)
		if last != nil && last(result) {
			break
		}
	}
	return all.header.Run, results, nil
}

func read[Run, Result any](path, kind string) (c contents[Run, Result], err error) {
	if _, err := os.Stat(path + Extension); err == nil {
		path += Extension
	}
	f, err := os.Open(path)
	if err != nil {
		return c, err
	}
	c, err = parse[Run, Result](f, path, kind)
	if err == nil && c.size == 0 {
		err = fmt.Errorf("%s is empty; run its shard again", path)
	}
	return c, errors.Join(err, f.Close())
}

// missing names the shard of an item that has no result.
func (c contents[Run, Result]) missing(item int) error {
	have := fmt.Sprintf("the journals hold %d of %d results", len(c.results), c.header.Items)
	if count := c.header.Shard.Count; count > 0 {
		return fmt.Errorf("%s: shard %v is missing or unfinished; run it again, and it goes on where it stopped",
			have, Shard{item%count + 1, count})
	}
	return fmt.Errorf("%s; run the command again, and it goes on where it stopped", have)
}
