package region

import "fmt"

// The limits of a graph. Readers refuse input as soon as it passes one.
const (
	// MaxASes is the greatest number of ASes.
	MaxASes = 2_000_000
	// MaxLinks is the greatest number of links. In text, repeats count too.
	MaxLinks = 20_000_000
	// MaxTextSize is the size in bytes of the longest graph text, after decompression.
	MaxTextSize = 1 << 30
	// MaxSignedSize is the size in bytes of the largest signed graph or delta.
	MaxSignedSize = 128 << 20
)

var (
	errTooManyASes  = fmt.Errorf("the graph has more than the limit of %d ASes", MaxASes)
	errTooManyLinks = fmt.Errorf("the graph has more than the limit of %d links", MaxLinks)
	errTooLarge     = fmt.Errorf("the signed graph is larger than the limit of %d MiB", MaxSignedSize>>20)
)
