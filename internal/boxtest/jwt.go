package boxtest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"sync"
)

// Key is the app's key pair, made once for each process.
var Key = sync.OnceValue(func() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // only a bad size makes it fail
	}
	return key
})

// PlainKeyPEM is Key, not encrypted.
func PlainKeyPEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(Key())}))
}

// JWTConfig is the file that the Developer Console would give for the app.
func JWTConfig(keyPEM, passphrase string) string {
	return fmt.Sprintf(`{
  "boxAppSettings": {
    "clientID": %q,
    "clientSecret": %q,
    "appAuth": {
      "publicKeyID": %q,
      "privateKey": %q,
      "passphrase": %q
    }
  },
  "enterpriseID": %q
}
`, ClientID, ClientSecret, KeyID, keyPEM, passphrase, EnterpriseID)
}
