package pathset

// queue is a binary heap that pops its least item first.
type queue[T any] struct {
	items []T
	less  func(a, b T) bool
}

func (q *queue[T]) empty() bool { return len(q.items) == 0 }

func (q *queue[T]) push(item T) {
	q.items = append(q.items, item)
	for at := len(q.items) - 1; at > 0 && q.less(q.items[at], q.items[(at-1)/2]); at = (at - 1) / 2 {
		q.swap(at, (at-1)/2)
	}
}

func (q *queue[T]) pop() T {
	least, last := q.items[0], len(q.items)-1
	q.items[0], q.items = q.items[last], q.items[:last]
	for at, child := 0, 1; child < last; at, child = child, 2*child+1 {
		if child+1 < last && q.less(q.items[child+1], q.items[child]) {
			child++
		}
		if !q.less(q.items[child], q.items[at]) {
			break
		}
		q.swap(at, child)
	}
	return least
}

func (q *queue[T]) swap(i, j int) { q.items[i], q.items[j] = q.items[j], q.items[i] }
