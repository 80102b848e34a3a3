//! The public key in a certificate of any version.
//!
//! webpki refuses to read X.509 version 1, which routers and old scripts still make. A pinned
//! certificate needs no reading, but the server must still prove that it holds the key.

use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::{CertificateError, DigitallySignedStruct};

const SEQUENCE: u8 = 0x30;
const BIT_STRING: u8 = 0x03;
/// The tag of the version, which version 1 leaves out.
const VERSION: u8 = 0xa0;

/// One value in DER.
struct Value<'a> {
    tag: u8,
    whole: &'a [u8],
    content: &'a [u8],
}

/// Takes the first value off `bytes`.
fn take<'a>(bytes: &mut &'a [u8]) -> Option<Value<'a>> {
    let (&[tag, first], rest) = bytes.split_first_chunk()?;
    let (length, start) = match usize::from(first) {
        short @ ..=0x7f => (short, 2),
        long @ 0x81..=0x83 => {
            let digits = rest.get(..long - 0x80)?;
            (digits.iter().fold(0, |sum, &it| (sum << 8) | usize::from(it)), 2 + digits.len())
        }
        _ => return None,
    };
    let whole = bytes.split_off(..start + length)?;
    Some(Value { tag, whole, content: &whole[start..] })
}

fn take_tagged<'a>(bytes: &mut &'a [u8], tag: u8) -> Option<Value<'a>> {
    take(bytes).filter(|value| value.tag == tag)
}

pub struct PublicKey<'a> {
    /// The whole SubjectPublicKeyInfo.
    pub info: &'a [u8],
    algorithm: &'a [u8],
    key: &'a [u8],
}

impl<'a> PublicKey<'a> {
    /// See RFC 5280, 4.1.
    pub fn of(mut certificate: &'a [u8]) -> Option<Self> {
        let mut parts = take_tagged(&mut certificate, SEQUENCE)?.content;
        let mut fields = take_tagged(&mut parts, SEQUENCE)?.content;
        // The serial number, the signature's algorithm, the issuer, the validity and the subject.
        for _ in 0..5 + usize::from(fields.first() == Some(&VERSION)) {
            take(&mut fields)?;
        }
        let Value { whole: info, mut content, .. } = take_tagged(&mut fields, SEQUENCE)?;
        let algorithm = take_tagged(&mut content, SEQUENCE)?.content;
        let key = take_tagged(&mut content, BIT_STRING)?.content.strip_prefix(&[0])?;
        Some(Self { info, algorithm, key })
    }

    /// In TLS 1.2 a scheme may stand for several algorithms, of which the key picks one.
    pub(crate) fn verify_tls12(
        &self,
        message: &[u8],
        signed: &DigitallySignedStruct,
        supported: &WebPkiSupportedAlgorithms,
    ) -> Result<(), CertificateError> {
        let of_scheme = supported.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = of_scheme.flat_map(|(_, algorithms)| algorithms.iter());
        let fitting = algorithms.find(|it| it.public_key_alg_id().as_ref() == self.algorithm);
        fitting
            .and_then(|it| it.verify_signature(self.key, message, signed.signature()).ok())
            .ok_or(CertificateError::BadSignature)
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::path::Path;
    use std::process::Command;
    use std::sync::Arc;
    use std::time::Duration;

    use rustls::pki_types::pem::PemObject;
    use rustls::pki_types::{CertificateDer, PrivateKeyDer};
    use rustls::sign::{CertifiedKey, SingleCertAndKey};
    use rustls::version::{TLS12, TLS13};
    use rustls::{ServerConfig, ServerConnection, SupportedProtocolVersion};
    use topi_model::Control;

    use super::*;
    use crate::tls::provider;
    use crate::{Endpoint, Error, Route, Security, Stream, Trust};

    /// A certificate of version 1, and its key.
    fn make(folder: &Path, kind: &str) -> (CertificateDer<'static>, PrivateKeyDer<'static>) {
        for words in [
            &format!("req -new -newkey {kind} -nodes -subj /CN=localhost -keyout key -out request"),
            "x509 -req -in request -signkey key -out certificate",
        ] {
            let output =
                Command::new("openssl").args(words.split(' ')).current_dir(folder).output();
            assert!(output.unwrap().status.success(), "{words}");
        }
        let certificate = CertificateDer::from_pem_file(folder.join("certificate")).unwrap();
        (certificate, PrivateKeyDer::from_pem_file(folder.join("key")).unwrap())
    }

    fn handshake(
        certificate: &CertificateDer<'static>,
        key: &PrivateKeyDer,
        version: &'static SupportedProtocolVersion,
        trust: Trust,
    ) -> crate::Result<()> {
        let key = provider().key_provider.load_private_key(key.clone_key()).unwrap();
        let shown = SingleCertAndKey::from(CertifiedKey::new(vec![certificate.clone()], key));
        let builder =
            ServerConfig::builder_with_provider(provider()).with_protocol_versions(&[version]);
        let config = builder.unwrap().with_no_client_auth().with_cert_resolver(Arc::new(shown));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        std::thread::spawn(move || {
            let mut server = ServerConnection::new(Arc::new(config)).unwrap();
            server.complete_io(&mut listener.accept().unwrap().0).ok();
        });
        let route = Route::Host { name: "127.0.0.1".into(), port, security: Security::Implicit };
        let endpoint = Endpoint { route, trust, timeout: Duration::from_secs(60), compress: false };
        Stream::open("test", &endpoint, &Control::default()).map(drop)
    }

    #[test]
    fn a_pinned_certificate_of_version_1_serves_only_the_holder_of_its_key() {
        let folder = tempfile::tempdir().unwrap();
        for kind in ["rsa:2048", "ec -pkeyopt ec_paramgen_curve:P-384"] {
            let ((certificate, key), (_, other_key)) =
                (make(folder.path(), kind), make(folder.path(), kind));
            assert!((0..certificate.len()).all(|end| PublicKey::of(&certificate[..end]).is_none()));
            for version in [&TLS12, &TLS13] {
                let Err(Error::Certificate { fingerprint, .. }) =
                    handshake(&certificate, &key, version, Trust::default())
                else {
                    panic!("the certificate must be refused, with its fingerprint");
                };
                let pinned = Trust { ca_file: None, fingerprint: Some(fingerprint) };
                handshake(&certificate, &key, version, pinned.clone()).unwrap();
                let impostor = handshake(&certificate, &other_key, version, pinned);
                assert!(matches!(impostor, Err(Error::Certificate { .. })), "{impostor:?}");
            }
        }
    }
}
