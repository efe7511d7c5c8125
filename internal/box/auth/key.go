package auth

import (
	"crypto/pbkdf2"
	"crypto/rsa"
	"crypto/sha1" //nolint:gosec // SHA-1 is the default hash of PBKDF2, and older encrypted keys use it.
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"hash"
	"strings"

	"github.com/youmark/pkcs8"
)

func parseKey(text, passphrase string) (*rsa.PrivateKey, error) {
	// A PEM key that went through a shell or a template often has a literal \n in place of each newline, so restore the newlines.
	block, _ := pem.Decode([]byte(strings.TrimSpace(strings.ReplaceAll(text, `\n`, "\n"))))
	if block == nil {
		return nil, errors.New("boxAppSettings.appAuth.privateKey is not PEM: paste the whole key, with its BEGIN and END lines")
	}
	key, encrypted := decodeKey(block, passphrase)
	if trimmed := strings.TrimSpace(passphrase); key == nil && trimmed != passphrase {
		key, _ = decodeKey(block, trimmed)
	}
	switch rsaKey, isRSA := key.(*rsa.PrivateKey); {
	case isRSA:
		return rsaKey, nil
	case key == nil && encrypted:
		return nil, errors.New("cannot decrypt boxAppSettings.appAuth.privateKey: check boxAppSettings.appAuth.passphrase")
	default:
		return nil, errors.New("boxAppSettings.appAuth.privateKey is not an RSA private key: generate a key pair in the Developer Console")
	}
}

// decodeKey parses a PKCS #1 or PKCS #8 private key, and decrypts it with the passphrase if needed. The key is nil if the PEM
// block is malformed or the passphrase is wrong.
func decodeKey(block *pem.Block, passphrase string) (key any, encrypted bool) {
	der := block.Bytes
	if block.Type == "ENCRYPTED PRIVATE KEY" {
		return decryptPKCS8(der, passphrase), true
	}
	//nolint:staticcheck // Legacy PEM encryption is weak, but Box's instructions for making a key produce it with OpenSSL 1.
	if encrypted = x509.IsEncryptedPEMBlock(block); encrypted {
		der, _ = x509.DecryptPEMBlock(block, []byte(passphrase)) //nolint:staticcheck // Legacy PEM keys must work. A failure leaves der nil.
	}
	if pkcs1, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return pkcs1, encrypted
	}
	if plain, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		return plain, encrypted
	}
	return nil, encrypted
}

func decryptPKCS8(der []byte, passphrase string) (key any) {
	// The pkcs8 library panics on some damaged keys, such as one cut off in the middle of a cipher block. Recover and return nil,
	// so that the user gets an error about the key and not a crash.
	defer func() { _ = recover() }()
	key, err := pkcs8.ParsePKCS8PrivateKey(der, []byte(passphrase))
	if err != nil {
		return nil
	}
	return key
}

// init replaces the pkcs8 library's PBKDF2, which supports only SHA-1 and SHA-256, with one that supports all SHA-2 hashes.
func init() {
	pkcs8.RegisterKDF(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}, func() pkcs8.KDFParameters { return new(pbkdf2Params) })
}

// pbkdf2Params is the ASN.1 structure PBKDF2-params of RFC 8018, which says how to derive a decryption key from a passphrase.
type pbkdf2Params struct {
	Salt       []byte
	Iterations int
	KeyLength  int                      `asn1:"optional"`
	PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
}

var hashByOID = map[string]func() hash.Hash{
	"":                    sha1.New,
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.8":  sha256.New224,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.10": sha512.New384,
	"1.2.840.113549.2.11": sha512.New,
	"1.2.840.113549.2.12": sha512.New512_224,
	"1.2.840.113549.2.13": sha512.New512_256,
}

func (p *pbkdf2Params) DeriveKey(password []byte, size int) ([]byte, error) {
	newHash, ok := hashByOID[p.PRF.Algorithm.String()]
	if !ok {
		return nil, errors.New("unsupported PBKDF2 hash")
	}
	return pbkdf2.Key(newHash, string(password), p.Salt, p.Iterations, size)
}
