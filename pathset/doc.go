// Package pathset computes the valid paths of a region graph from one AS, X:
// the arcs that they use, P(X); the first hops to each destination, FH(X); the
// ranking of routes; and the failures that X must report. It is pure
// computation, and a Table is immutable and safe for concurrent use.
//
// FH(X) takes one pass over the transit ASes in hierarchy order. Each way out
// of X's cluster is a lane with a bit of its own, and every AS gets the mask of
// the lanes that reach it. A failed link strips from the masks that cross it
// the lanes whose neighbours reported it.
package pathset
