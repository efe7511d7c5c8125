package box

import (
	"net/url"
	"os"
	"strings"
)

// ProxyAdvice tells the operator how to write a proxy address for which IsProxyAddress returns false.
const ProxyAdvice = "write it as in http://proxy.example.com:3128, and percent-encode any user and password before the host: " +
	`%23 for #, %2F for /, %5E for ^, %25 for % and %5C for \`

// IsProxyAddress reports whether net/http would parse a proxy address as the operator meant it. net/http gives no error for a
// malformed address: it takes the scheme or part of the password for the proxy's host, or uses no proxy at all.
func IsProxyAddress(address string) bool {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	proxy, err := url.Parse(address)
	// An @ after the host of a proxy URL shows that the password has an unescaped #, / or ?. In http://user:12/34@proxy, for
	// example, the host would be read as "user:12".
	return err == nil && proxy.Hostname() != "" && !strings.Contains(proxy.Path+proxy.RawQuery+proxy.Fragment, "@")
}

// unusableVariable is the error for a malformed proxy environment variable. It holds only the variable's name, since the value may
// contain a password.
type unusableVariable string

func (name unusableVariable) Error() string {
	return string(name) + " cannot be read as a proxy's address"
}

// CheckProxyVariables returns an error that names HTTPS_PROXY or HTTP_PROXY if net/http would misread the address in that
// variable.
func CheckProxyVariables() error {
	if err := checkProxyVariable("https"); err != nil {
		return err
	}
	return checkProxyVariable("http")
}

// checkProxyVariable checks the proxy environment variable for one URL scheme. Like net/http, it reads the lower-case name only if
// the upper-case one is empty.
func checkProxyVariable(scheme string) error {
	name := strings.ToUpper(scheme) + "_PROXY"
	if os.Getenv(name) == "" {
		name = strings.ToLower(name)
	}
	if address := os.Getenv(name); address != "" && !IsProxyAddress(address) {
		return unusableVariable(name)
	}
	return nil
}
