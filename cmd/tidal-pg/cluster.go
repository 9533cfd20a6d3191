package main

import (
	"context"
	"errors"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
)

type clusterFlags struct {
	Cluster                 []string `env:"TIDAL_CLUSTER" placeholder:"NATS-URL" help:"Be a node of the cluster whose log is in these NATS servers."`
	ClusterName             string   `env:"TIDAL_CLUSTER_NAME" default:"tidal" help:"Tells apart clusters that share NATS servers."`
	ClusterReplicas         count    `env:"TIDAL_CLUSTER_REPLICAS" placeholder:"N" help:"How many NATS servers keep a new cluster's log (default: 3, or 1 on a lone server)."`
	ClusterCredentials      string   `env:"TIDAL_CLUSTER_CREDENTIALS" placeholder:"FILE" help:"A NATS credentials file. A user and password, or a token, go in the URLs."`
	ClusterCA               string   `env:"TIDAL_CLUSTER_CA" name:"cluster-ca" placeholder:"FILE" help:"The PEM certificates that sign the NATS servers'; turns on TLS."`
	ClusterCert             string   `env:"TIDAL_CLUSTER_CERT" placeholder:"FILE" help:"The PEM certificate that this node shows to NATS."`
	ClusterKey              string   `env:"TIDAL_CLUSTER_KEY" placeholder:"FILE" help:"Its private key."`
	ClusterWriteTimeout     duration `env:"TIDAL_CLUSTER_WRITE_TIMEOUT" default:"15s" help:"How long a write waits for a quorum."`
	ClusterMaxLag           duration `env:"TIDAL_CLUSTER_MAX_LAG" default:"15s" help:"The lag past which /readyz fails."`
	ClusterSnapshotInterval duration `env:"TIDAL_CLUSTER_SNAPSHOT_INTERVAL" default:"10m" help:"How often the cluster stores a snapshot, so that its stream can be trimmed."`
	LeaveCluster            bool     `env:"TIDAL_LEAVE_CLUSTER" help:"Make a member's data folder a single node's, as of its last checkpoint."`
}

func (f *clusterFlags) joins() bool { return len(f.Cluster) > 0 }

func (f *clusterFlags) validate() error {
	switch {
	case f.joins() && f.LeaveCluster:
		return errors.New("--leave-cluster cannot go with --cluster: leave first, stop, and then found the new cluster")
	case !f.joins() && f.ClusterCredentials+f.ClusterCA+f.ClusterCert+f.ClusterKey != "":
		return errors.New("--cluster-credentials, --cluster-ca, --cluster-cert and --cluster-key need --cluster")
	case (f.ClusterCert == "") != (f.ClusterKey == ""):
		return errors.New("--cluster-cert and --cluster-key go together")
	default:
		return nil
	}
}

// open opens the database in the way that the flags ask for.
func (f *clusterFlags) open(ctx context.Context, storage engine.Options) (*engine.DB, error) {
	if f.joins() {
		return engine.Join(ctx, storage, jetstream.Options{
			URLs:             f.Cluster,
			Name:             f.ClusterName,
			Replicas:         int(f.ClusterReplicas),
			CredentialsFile:  f.ClusterCredentials,
			CAFile:           f.ClusterCA,
			CertFile:         f.ClusterCert,
			KeyFile:          f.ClusterKey,
			WriteTimeout:     time.Duration(f.ClusterWriteTimeout),
			SnapshotInterval: time.Duration(f.ClusterSnapshotInterval),
		})
	}
	if f.LeaveCluster {
		if err := engine.Leave(storage); err != nil {
			return nil, err
		}
	}
	return engine.Open(storage)
}
