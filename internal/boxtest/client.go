package boxtest

import "net/http"

// HTTP is the client for a test's own requests. Closing any httptest.Server closes the idle connections of
// http.DefaultTransport, and that can fail a parallel test whose reply has no body.
var HTTP = &http.Client{Transport: &http.Transport{}}
