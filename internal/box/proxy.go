package box

import (
	"net/url"
	"os"
	"strings"
)

// ProxyAdvice is the fix for an address that IsProxyAddress refuses.
const ProxyAdvice = "write it as in http://proxy.example.com:3128, and percent-encode any user and password before the host: " +
	`%23 for #, %2F for /, %5E for ^, %25 for % and %5C for \`

// IsProxyAddress reports whether Go reads the address as it was meant. Of any other, Go says nothing:
// it takes the scheme or a piece of the password for the proxy's host, or uses no proxy at all.
func IsProxyAddress(address string) bool {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	proxy, err := url.Parse(address)
	// An @ after the host shows that a #, / or ? in the password has ended the host too soon.
	return err == nil && proxy.Hostname() != "" && !strings.Contains(proxy.Path+proxy.RawQuery+proxy.Fragment, "@")
}

// unusableVariable is the name alone, since the value may hold a password.
type unusableVariable string

func (name unusableVariable) Error() string {
	return string(name) + " cannot be read as a proxy's address"
}

// CheckProxyVariables names a variable that Go would misread.
func CheckProxyVariables() error {
	if err := checkProxyVariable("https"); err != nil {
		return err
	}
	return checkProxyVariable("http")
}

// checkProxyVariable looks only at the spelling that Go takes for a scheme.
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
