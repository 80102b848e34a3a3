//! TLS, and whom to trust.

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, ClientConnection, DigitallySignedStruct, SignatureScheme,
};

use crate::public_key::PublicKey;
use crate::wire::Wire;
use crate::{Error, Result};

/// The SHA-256 of a certificate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint(String);

impl Fingerprint {
    fn of(certificate: &[u8]) -> Self {
        let digest = ring::digest::digest(&ring::digest::SHA256, certificate);
        Self(topi_model::encode::hex(digest.as_ref()))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a fingerprint is sha256: and 64 hexadecimal digits")]
pub struct FingerprintError;

impl std::str::FromStr for Fingerprint {
    type Err = FingerprintError;

    /// Also takes a fingerprint as `openssl x509 -fingerprint -sha256` prints it.
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let digits = text.to_ascii_lowercase().trim_start_matches("sha256").replace([':', ' '], "");
        let is_sound = digits.len() == 64 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        if is_sound { Ok(Self(digits)) } else { Err(FingerprintError) }
    }
}

impl std::fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "sha256:{}", self.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trust {
    /// Authorities besides the system's.
    pub ca_file: Option<PathBuf>,
    /// This certificate and no other, whoever signed it.
    pub fingerprint: Option<Fingerprint>,
}

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds in a fraction of the time"
)]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn read_authorities(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let unusable =
        |reason: String| Error::Tls(format!("cannot use the ca-file {}: {reason}", path.display()));
    let text = topi_system::text_file::read(path).map_err(|error| unusable(error.to_string()))?;
    let found: Vec<_> = CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect();
    if found.is_empty() { Err(unusable("it holds no PEM certificate".into())) } else { Ok(found) }
}

#[derive(Debug)]
enum Policy {
    Authorities(rustls_platform_verifier::Verifier),
    Pinned(Fingerprint),
    Anyone,
}

#[derive(Debug)]
struct Verifier {
    policy: Policy,
    provider: Arc<CryptoProvider>,
    /// The certificate that the server showed, for an error to name.
    seen: OnceLock<Fingerprint>,
}

type TlsResult<T> = std::result::Result<T, rustls::Error>;

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> TlsResult<ServerCertVerified> {
        let seen = self.seen.get_or_init(|| Fingerprint::of(own));
        match &self.policy {
            Policy::Authorities(verifier) => {
                verifier.verify_server_cert(own, chain, name, ocsp, now)
            }
            Policy::Pinned(pinned) if pinned != seen => {
                Err(CertificateError::ApplicationVerificationFailure.into())
            }
            Policy::Pinned(_) | Policy::Anyone => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> TlsResult<HandshakeSignatureValid> {
        if let Policy::Authorities(verifier) = &self.policy {
            return verifier.verify_tls12_signature(message, certificate, signed);
        }
        let key = PublicKey::of(certificate).ok_or(CertificateError::BadEncoding)?;
        key.verify_tls12(message, signed, &self.provider.signature_verification_algorithms)?;
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> TlsResult<HandshakeSignatureValid> {
        if let Policy::Authorities(verifier) = &self.policy {
            return verifier.verify_tls13_signature(message, certificate, signed);
        }
        let key = PublicKey::of(certificate).ok_or(CertificateError::BadEncoding)?;
        verify_tls13_signature_with_raw_key(
            message,
            &key.info.into(),
            signed,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

fn in_plain_words(error: &CertificateError, host: &str) -> String {
    use CertificateError::*;
    match error {
        UnknownIssuer | BadSignature => "no known authority has signed it".into(),
        Expired | ExpiredContext { .. } => "it has expired".into(),
        NotValidYet | NotValidYetContext { .. } => "it is not valid yet; check the clock".into(),
        NotValidForName | NotValidForNameContext { .. } => format!("it is not for {host}"),
        ApplicationVerificationFailure => "it is not the one whose fingerprint is set".into(),
        other if format!("{other:?}").contains("CaUsedAsEndEntity") => "it is self-signed".into(),
        other if format!("{other:?}").contains("UnsupportedCertVersion") => {
            "it is of X.509 version 1, which only a fingerprint can vouch for".into()
        }
        other => other.to_string(),
    }
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Tls(format!("TLS failed: {error}; check the port and the tls setting"))
}

pub struct Tls {
    connection: ClientConnection,
    records: Vec<u8>,
}

impl Tls {
    /// With no `trust`, any certificate will do.
    pub fn handshake(wire: &mut Wire, host: &str, trust: Option<&Trust>) -> Result<Self> {
        let policy = match trust {
            None => Policy::Anyone,
            Some(Trust { fingerprint: Some(pinned), .. }) => Policy::Pinned(pinned.clone()),
            Some(Trust { ca_file, .. }) => {
                let extra =
                    ca_file.as_deref().map(read_authorities).transpose()?.unwrap_or_default();
                Policy::Authorities(
                    rustls_platform_verifier::Verifier::new_with_extra_roots(extra, provider())
                        .map_err(failed)?,
                )
            }
        };
        let verifier = Arc::new(Verifier { policy, provider: provider(), seen: OnceLock::new() });
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(failed)?;
        let config = builder
            .dangerous()
            .with_custom_certificate_verifier(verifier.clone())
            .with_no_client_auth();
        let name = ServerName::try_from(host.to_owned()).map_err(failed)?;
        let mut tls = Self {
            connection: ClientConnection::new(Arc::new(config), name).map_err(failed)?,
            records: Vec::new(),
        };
        while tls.connection.is_handshaking() {
            tls.flush(wire)?;
            tls.receive(wire)?;
            match (tls.connection.process_new_packets(), verifier.seen.get()) {
                (Ok(_), _) => {}
                (Err(rustls::Error::InvalidCertificate(error)), Some(seen)) => {
                    return Err(Error::Certificate {
                        reason: in_plain_words(&error, host),
                        fingerprint: seen.clone(),
                    });
                }
                (Err(error), _) => return Err(failed(error)),
            }
        }
        tls.flush(wire)?;
        Ok(tls)
    }

    fn flush(&mut self, wire: &mut Wire) -> Result<()> {
        let mut records = Vec::new();
        while self.connection.wants_write() {
            self.connection.write_tls(&mut records)?;
        }
        wire.write(&records)
    }

    fn receive(&mut self, wire: &mut Wire) -> Result<()> {
        if self.records.is_empty() {
            let mut buffer = [0; 16 << 10];
            let length = wire.read(&mut buffer)?;
            self.records.extend(&buffer[..length]);
        }
        let taken = self.connection.read_tls(&mut &self.records[..])?;
        self.records.drain(..taken);
        Ok(())
    }

    /// Whether there is more to read without waiting for the wire.
    pub fn has_input(&self) -> bool {
        !self.records.is_empty() || !self.connection.wants_read()
    }

    /// Reads at least one byte.
    pub fn read(&mut self, wire: &mut Wire, buffer: &mut [u8]) -> Result<usize> {
        loop {
            match self.connection.reader().read(buffer) {
                Ok(0) => return Err(Error::Lost("the server closed it".into())),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                read => return Ok(read?),
            }
            self.receive(wire)?;
            self.connection
                .process_new_packets()
                .map_err(|error| Error::Lost(error.to_string()))?;
        }
    }

    pub fn write(&mut self, wire: &mut Wire, bytes: &[u8]) -> Result<()> {
        for chunk in bytes.chunks(16 << 10) {
            self.connection.writer().write_all(chunk)?;
            self.flush(wire)?;
        }
        Ok(())
    }
}
