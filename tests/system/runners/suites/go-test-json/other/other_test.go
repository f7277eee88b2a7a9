package other

import "testing"

func TestSends(t *testing.T) {
	t.Run("once", func(t *testing.T) { t.Log("probcov: open") })
	t.Run("never", func(t *testing.T) { t.Skip("no network") })
}
