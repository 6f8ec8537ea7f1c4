//! The SIP proxy's socket, and its key.

use std::fs;
use std::io::{ErrorKind, Write};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use zeroize::Zeroizing;

use crate::app::{App, Proxy, ProxyKey};

/// A proxy that has its socket, and the store whose settings it follows.
pub(super) struct Relay {
    socket: UdpSocket,
    proxy: Proxy,
    app: App,
}

#[derive(clap::Args)]
#[command(next_help_heading = "SIP proxy")]
pub struct Sip {
    /// Be a SIP proxy, over UDP on this address, that replaces a withheld number with a token
    #[arg(long, value_name = "ADDRESS", requires_all = ["sip_next_hop", "sip_peer"])]
    sip_listen: Option<SocketAddr>,
    /// Where it sends every call
    #[arg(long, value_name = "ADDRESS", requires = "sip_listen")]
    sip_next_hop: Option<SocketAddr>,
    /// An IP address that it takes calls from
    #[arg(long, value_name = "IP", requires = "sip_listen")]
    sip_peer: Vec<IpAddr>,
    /// Add a token unless the caller refuses, and not only when they ask
    #[arg(long, requires = "sip_listen")]
    sip_tokens: bool,
}

impl Sip {
    pub(super) fn bind(&self, app: &App) -> Result<Option<Relay>> {
        let Some((address, next_hop)) = self.sip_listen.zip(self.sip_next_hop) else { return Ok(None) };
        ensure!(
            !address.ip().is_unspecified(),
            "--sip-listen goes into messages, so it must be an address at which peers reach this machine"
        );
        let socket = UdpSocket::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        socket.set_read_timeout(Some(super::POLL))?;
        let path = app.path().with_added_extension("sip");
        let key = key(&path).with_context(|| format!("cannot use {}", path.display()))?;
        let proxy = Proxy {
            address: socket.local_addr()?,
            next_hop,
            peers: self.sip_peer.clone(),
            adds_tokens: self.sip_tokens,
            key: ProxyKey(key),
        };
        Ok(Some(Relay { socket, proxy, app: app.reopen()? }))
    }
}

/// Reads the proxy's key, or makes it. It is kept in a file, so that calls outlive a restart.
fn key(path: &Path) -> Result<Zeroizing<[u8; 32]>> {
    let mut key = Zeroizing::new([0; 32]);
    match fs::OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
        Ok(mut file) => {
            *key = crate::random::random()?;
            file.write_all(&*key)?;
            file.sync_all()?;
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            *key = *Zeroizing::new(fs::read(path)?).first_chunk().context("it is damaged; remove it")?;
        }
        Err(error) => return Err(error.into()),
    }
    Ok(key)
}

impl Relay {
    pub(super) fn run(self, stop: &AtomicBool) {
        let mut datagram = vec![0; 65_535];
        let mut tokens = None;
        let mut is_store_failing = false;
        while !stop.load(Ordering::Relaxed) {
            let Ok((length, source)) = self.socket.recv_from(&mut datagram) else { continue };

            // Calls must go on while the store fails, and one line in the log is enough.
            let refreshed = self.app.tokens().refresh_policy(&mut tokens);
            if let (Err(error), false) = (&refreshed, is_store_failing) {
                tracing::warn!("the SIP proxy cannot read the settings, and keeps any that it has: {error:#}");
            }
            is_store_failing = refreshed.is_err();

            let Some(tokens) = &tokens else { continue };
            if let Some(reply) = self.proxy.forward(&datagram[..length], source, &tokens.policy) {
                // SIP sends again what is lost.
                let _ = self.socket.send_to(&reply.bytes, reply.destination);
            }
        }
    }
}
