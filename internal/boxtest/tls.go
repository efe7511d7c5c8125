package boxtest

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"io"
	"log"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"time"
)

// Authority is a private CA.
type Authority struct {
	certificate *x509.Certificate
	key         ed25519.PrivateKey
}

// NewAuthority makes a private CA that nothing trusts yet.
func NewAuthority() *Authority {
	a := &Authority{key: newKey(), certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
		NotBefore: time.Now().Add(-Day), NotAfter: time.Now().Add(Day),
	}}
	a.certificate = orPanic(x509.ParseCertificate(orPanic(x509.CreateCertificate(rand.Reader, a.certificate, a.certificate, a.key.Public(), a.key))))
	return a
}

// PEM is what a ca_file holds.
func (a *Authority) PEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.certificate.Raw}))
}

// Issue makes a certificate for this machine. change, if not nil, may spoil it first.
func (a *Authority) Issue(change func(*x509.Certificate)) tls.Certificate {
	template, key := &x509.Certificate{
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}, newKey()
	if change != nil {
		change(template)
	}
	return tls.Certificate{
		Certificate: [][]byte{orPanic(x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), a.key))},
		PrivateKey:  key,
	}
}

// IssueWithNegativeSerial sets the serial's sign bit in the signed bytes, since Go refuses to write such a number.
func (a *Authority) IssueWithNegativeSerial() tls.Certificate {
	serial := []byte("serial")
	issued := a.Issue(func(c *x509.Certificate) { c.SerialNumber = new(big.Int).SetBytes(serial) })
	der := issued.Certificate[0]
	signed := orPanic(x509.ParseCertificate(der)).RawTBSCertificate // a part of der
	signed[bytes.Index(signed, serial)] |= 0x80
	copy(der[len(der)-ed25519.SignatureSize:], ed25519.Sign(a.key, signed))
	return issued
}

func newKey() ed25519.PrivateKey {
	_, key, err := ed25519.GenerateKey(rand.Reader)
	return orPanic(key, err)
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// ServeTLS speaks HTTP/2 to a client that asks for it. The caller closes the server.
func ServeTLS(handler http.Handler, certificate tls.Certificate) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.EnableHTTP2 = true
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, NextProtos: []string{"h2", "http/1.1"}}
	// httptest would parse a certificate that it is given directly, and refuse a spoiled one.
	server.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return config, nil }}
	server.Config.ErrorLog = log.New(io.Discard, "", 0) // handshakes fail on purpose
	server.StartTLS()
	return server
}
