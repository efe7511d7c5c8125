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

// ErrTooLarge means that a page of events exceeded the size limit for a reply. The same request may succeed with a smaller
// Query.Limit.
var ErrTooLarge = errors.New("the reply is over the limit of 64 MiB or 100,000 entries")

var chunks = sync.Pool{New: func() any { return new([chunkBytes]byte) }}

// readBody returns the decompressed body of a reply, or ErrTooLarge beyond maxReplyBytes. It reads into pooled chunks and copies
// them once, because a buffer that grows by doubling would hold several times the limit in memory.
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
