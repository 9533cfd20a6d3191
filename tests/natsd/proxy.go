package natsd

import (
	"net"
	"sync"
	"testing"
	"time"
)

const relayBufferBytes = 32 << 10

// Proxy stands between clients and every server of a cluster, and fails on demand as a network does.
type Proxy struct {
	listeners []net.Listener
	relays    sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	fault   fault
	conns   map[net.Conn]struct{}
}

// fault is what is wrong with the network. The zero value is nothing.
type fault struct {
	cut, holdRequests, holdReplies bool
	bytesPerSecond                 int
}

// Proxy starts one that ends with the test.
func (c *Cluster) Proxy(t testing.TB) *Proxy {
	t.Helper()
	p := &Proxy{conns: map[net.Conn]struct{}{}}
	p.changed = sync.NewCond(&p.mu)
	t.Cleanup(p.close)
	for _, s := range c.Servers {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		p.listeners = append(p.listeners, listener)
		p.relays.Go(func() { p.accept(listener, s.Address) })
	}
	return p
}

// URLs returns one for each server, in the order of [Cluster.Servers].
func (p *Proxy) URLs() []string {
	var urls []string
	for _, listener := range p.listeners {
		urls = append(urls, "nats://"+listener.Addr().String())
	}
	return urls
}

// Cut closes every connection, with whatever was held, and every new one until [Proxy.Mend].
func (p *Proxy) Cut() { p.set(fault{cut: true}) }

// Hold keeps connections open but passes nothing. What was sent meanwhile arrives after [Proxy.Mend].
func (p *Proxy) Hold() { p.set(fault{holdRequests: true, holdReplies: true}) }

// HoldReplies is as [Proxy.Hold], but what clients send still reaches the servers.
func (p *Proxy) HoldReplies() { p.set(fault{holdReplies: true}) }

// Throttle passes only so much in each direction of each connection.
func (p *Proxy) Throttle(bytesPerSecond int) { p.set(fault{bytesPerSecond: bytesPerSecond}) }

// Mend ends the fault.
func (p *Proxy) Mend() { p.set(fault{}) }

func (p *Proxy) set(f fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = f
	if f.cut {
		for conn := range p.conns {
			_ = conn.Close() // its relay may have closed it already
		}
	}
	p.changed.Broadcast()
}

func (p *Proxy) close() {
	for _, listener := range p.listeners {
		_ = listener.Close() // nothing was written to it
	}
	p.Cut()
	p.relays.Wait()
}

func (p *Proxy) accept(listener net.Listener, target string) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		p.relays.Go(func() { p.relay(client, target) })
	}
}

func (p *Proxy) relay(client net.Conn, target string) {
	defer p.drop(client)
	if !p.admit(client) {
		return
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer p.drop(server)
	if !p.admit(server) {
		return
	}
	p.relays.Go(func() {
		defer p.drop(server)
		p.pass(server, client, &p.fault.holdRequests)
	})
	p.pass(client, server, &p.fault.holdReplies)
}

func (p *Proxy) admit(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.conns[conn] = struct{}{}
	return !p.fault.cut
}

func (p *Proxy) drop(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, conn)
	_ = conn.Close() // a cut may have closed it already
}

// pass copies until either end fails. While *held, which p.mu guards, not even the end of the input gets through.
func (p *Proxy) pass(to, from net.Conn, held *bool) {
	buffer := make([]byte, relayBufferBytes)
	for {
		n, readErr := from.Read(buffer)
		p.mu.Lock()
		for *held {
			p.changed.Wait()
		}
		rate := p.fault.bytesPerSecond
		p.mu.Unlock()
		if rate > 0 {
			time.Sleep(time.Duration(n) * time.Second / time.Duration(rate))
		}
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}
