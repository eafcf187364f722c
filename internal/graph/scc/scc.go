// Package scc finds the strongly connected components of a directed graph.
package scc

import "slices"

// Components names, for each vertex, one member of its strongly connected component.
//
// It is Kosaraju's algorithm, without recursion. The vertex that a depth-first search finishes last lies in a
// component that no other reaches, so a search from it against the arcs finds exactly that component.
func Components[V ~int32](successors [][]V) []V {
	predecessors, seen := make([][]V, len(successors)), make([]bool, len(successors))
	var finished, stack []V
	for root := range V(len(successors)) {
		for stack = append(stack, root); len(stack) > 0; {
			v := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			switch {
			case v < 0: // Everything below ^v is finished.
				finished = append(finished, ^v)
			case !seen[v]:
				seen[v] = true
				stack = append(append(stack, ^v), successors[v]...)
				for _, next := range successors[v] {
					predecessors[next] = append(predecessors[next], v)
				}
			}
		}
	}
	component := slices.Repeat([]V{-1}, len(successors))
	for _, root := range slices.Backward(finished) {
		for stack = append(stack, root); len(stack) > 0; {
			v := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if component[v] < 0 {
				component[v] = root
				stack = append(stack, predecessors[v]...)
			}
		}
	}
	return component
}
