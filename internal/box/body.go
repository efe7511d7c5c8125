package box

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
)

const (
	maxReplyBytes = 64 << 20
	chunkBytes    = 128 << 10
)

// ErrTooLarge means that the same page may fit when asked for with a smaller limit.
var ErrTooLarge = errors.New("the reply is over the limit of 64 MiB or 100,000 entries")

var chunks = sync.Pool{New: func() any { return new([chunkBytes]byte) }}

// readBody returns the decompressed body. It gathers chunks and copies once,
// since a buffer that doubles would hold several times the limit.
func readBody(resp *http.Response) (string, error) {
	if resp.ContentLength > maxReplyBytes {
		return "", ErrTooLarge
	}
	var filled []*[chunkBytes]byte
	defer func() {
		for _, chunk := range filled {
			chunks.Put(chunk)
		}
	}()
	size := 0
	for {
		if size == len(filled)*chunkBytes {
			filled = append(filled, chunks.Get().(*[chunkBytes]byte))
		}
		n, err := resp.Body.Read(filled[len(filled)-1][size%chunkBytes:])
		if size += n; size > maxReplyBytes {
			return "", ErrTooLarge
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return "", err
		}
	}
	var body strings.Builder
	body.Grow(size)
	for _, chunk := range filled {
		body.Write(chunk[:min(chunkBytes, size-body.Len())])
	}
	return body.String(), nil
}
