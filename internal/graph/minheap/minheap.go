// Package minheap is a binary heap of values. Unlike container/heap, it does not allocate for each item.
package minheap

// Heap pops its least item first. No item is less than its parent, which for position i is at (i-1)/2.
// Each method takes the order, which must be the same in all calls. The zero Heap is empty.
type Heap[T any] []T

// Push adds an item.
func (h *Heap[T]) Push(item T, less func(a, b T) bool) {
	*h = append(*h, item)
	items, at := *h, len(*h)-1
	for ; at > 0 && less(item, items[(at-1)/2]); at = (at - 1) / 2 {
		items[at] = items[(at-1)/2]
	}
	items[at] = item
}

// Pop removes and returns the least item, which is the first. The heap must not be empty.
func (h *Heap[T]) Pop(less func(a, b T) bool) T {
	items, n, at := *h, len(*h)-1, 0
	least, last := items[0], items[n]
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n && less(items[child+1], items[child]) {
			child++
		}
		if !less(items[child], last) {
			break
		}
		items[at], at = items[child], child
	}
	items[at] = last
	clear(items[n:])
	*h = items[:n]
	return least
}
