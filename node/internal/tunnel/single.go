package tunnel

import (
	"errors"
	"io"
	"os"
)

// Single returns the Queue of a device that takes one packet for each Read and
// Write. Any error of Read ends it.
func Single(device io.ReadWriter) Queue { return single{device} }

type single struct{ device io.ReadWriter }

func (single) BatchSize() int { return 1 }

func (s single) Read(bufs [][]byte, sizes []int, offset int) (count int, err error) {
	if sizes[0], err = s.device.Read(bufs[0][offset:]); err != nil {
		return 0, errors.Join(os.ErrClosed, err)
	}
	return 1, nil
}

func (s single) Write(bufs [][]byte, offset int) (int, error) {
	return s.device.Write(bufs[0][offset:])
}
