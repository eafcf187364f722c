// Package pathset computes the valid paths of a region graph from one AS, X:
// the arcs that they use, P(X); the first hops to each destination, FH(X); the
// ranking of routes; and the failures that X must report. It is pure
// computation, and a Table is immutable and safe for concurrent use.
//
// # How FH(X) is computed
//
// A cluster is a set of ASes joined by lateral links; most have one member. An
// exit is an arc that leaves X's cluster, and each exit to a transit AS has a
// bit of its own, called a lane. The invariant is that an AS's mask holds
// exactly the lanes by which a valid path reaches it without passing through X.
// Provider links between clusters form no cycle, so one pass upwards and one
// downwards, in hierarchy order, complete every mask before it is read.
//
// In this example providers stand above their customers, and 1 and 2 peer:
//
//	  1 ===== 2
//	 / \     / \
//	4   \   /   5
//	     X=3
//
// X has two exits: lane a to AS1, and lane b to AS2.
//
//	step                        AS1    AS2    AS4    AS5
//	up to the providers         {a}    {b}
//	across the peering          {a,b}  {a,b}
//	down to the customers       {a,b}  {a,b}  {a,b}  {a,b}
//
// So FH(X) of AS5 is AS1 and AS2. Only lanes that are still ascending cross a
// peering. An AS without customers or lateral links, such as 4 or 5, stores no
// mask: a look-up derives it from those of its providers and peers.
//
// A failed link stops lanes. If AS1 reports link 1-2 down, lane a no longer
// crosses it, AS2 and AS5 have {b}, and FH(X) of AS5 is AS2 alone. Lane b still
// crosses, since a report prunes only the paths that begin with the reporter.
// A link in the View's Down stops every lane.
//
// # How routes are ranked
//
// An exit decides all of a route's rank but its length. So a second pass in the same
// order carries, in place of a mask, only the best lanes and their length: an AS's
// grade. Above, AS5 has lane b at 2 arcs from AS2, and lane a never gets past AS2,
// where b is shorter. The pass runs only once a table is asked for many destinations.
package pathset
