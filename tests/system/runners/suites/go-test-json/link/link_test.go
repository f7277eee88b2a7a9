package link

import (
	"strings"
	"testing"
)

// The first two tests take turns, so they finish only when run in parallel.
var ping, pong = make(chan bool), make(chan bool)

func TestSends(t *testing.T) {
	t.Parallel()
	t.Log("probcov: open")
	ping <- true
	<-pong
	t.Log("probcov: send")
	ping <- true
	t.Log("probcov: close")
}

func TestFails(t *testing.T) {
	t.Parallel()
	<-ping
	t.Log("probcov: open")
	pong <- true
	<-ping
	t.Fatal("probcov: send")
}

// Go cuts a long line into pieces, and with this many markers some cut falls inside one.
func TestLongLine(t *testing.T) {
	t.Log(strings.Repeat("probcov: open probcov: close ", 300))
}
