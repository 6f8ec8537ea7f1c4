//! The socket of private ENUM.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};

use crate::app::App;
use crate::model::Domain;

#[derive(clap::Args)]
#[command(next_help_heading = "Private ENUM")]
pub struct Enum {
    /// Answer NAPTR queries for the numbers that were resolved, over UDP on this address
    #[arg(long, value_name = "ADDRESS", requires = "enum_peer")]
    enum_listen: Option<SocketAddr>,
    /// An IP address that may ask
    #[arg(long, value_name = "IP", requires = "enum_listen")]
    enum_peer: Vec<IpAddr>,
    /// The zone that numbers are asked under
    #[arg(long, value_name = "DOMAIN", default_value = "e164.arpa")]
    enum_suffix: Domain,
}

impl Enum {
    pub(super) fn bind(&self) -> Result<Option<UdpSocket>> {
        let Some(address) = self.enum_listen else { return Ok(None) };
        let socket = UdpSocket::bind(address)
            .with_context(|| format!("cannot listen on {address}; give --enum-listen another address"))?;
        socket.set_read_timeout(Some(super::POLL))?;
        Ok(Some(socket))
    }

    pub(super) fn answer(&self, socket: &UdpSocket, app: &App, stop: &AtomicBool) {
        let mut query = [0; 4096];
        while !stop.load(Ordering::Relaxed) {
            let Ok((length, source)) = socket.recv_from(&mut query) else { continue };
            let is_peer = self.enum_peer.contains(&source.ip().to_canonical());
            if let Some(reply) = app.domains().answer_enum(&query[..length], &self.enum_suffix, is_peer) {
                // A resolver asks again for what is lost.
                let _ = socket.send_to(&reply, source);
            }
        }
    }
}
