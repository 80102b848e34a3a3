//! OAuth2: logging in through a browser or with a device code, and keeping the tokens fresh.

mod redirect;
mod tokens;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use oauth2::basic::{BasicClient, BasicTokenResponse};
use oauth2::url::Url;
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken,
    DeviceAuthorizationUrl, EndpointMaybeSet, EndpointNotSet, EndpointSet, ErrorResponse,
    HttpRequest, HttpResponse, PkceCodeChallenge, RedirectUrl, RefreshToken, RequestTokenError,
    Scope, StandardDeviceAuthorizationResponse, TokenUrl,
};

pub use crate::http::check_url;
use crate::{Error, Result, Secret, http};
use tokens::{TokenFile, Tokens};

#[derive(Clone, Debug)]
pub struct Provider {
    pub auth_url: Option<Url>,
    pub device_url: Option<Url>,
    pub token_url: Url,
    pub scopes: Vec<String>,
}

impl Provider {
    pub fn preset(name: &str) -> Option<Self> {
        let microsoft =
            |path| format!("https://login.microsoftonline.com/common/oauth2/v2.0/{path}");
        let (auth, device, token, scopes) = match name {
            // Google's device flow does not grant access to mail. Without the two parameters
            // there is no refresh token.
            "gmail" => (
                "https://accounts.google.com/o/oauth2/v2/auth?access_type=offline&prompt=consent"
                    .into(),
                None,
                "https://oauth2.googleapis.com/token".into(),
                "https://mail.google.com/",
            ),
            "microsoft" => (
                microsoft("authorize"),
                Some(microsoft("devicecode")),
                microsoft("token"),
                "offline_access https://outlook.office.com/IMAP.AccessAsUser.All \
                 https://outlook.office.com/POP.AccessAsUser.All https://outlook.office.com/SMTP.Send",
            ),
            _ => return None,
        };
        let url = |text: String| Url::parse(&text).ok();
        Some(Self {
            auth_url: url(auth),
            device_url: device.and_then(url),
            token_url: url(token)?,
            scopes: scopes.split(' ').map(String::from).collect(),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub provider: Provider,
    pub client_id: String,
    pub client_secret: Option<Secret>,
}

/// What the user must do to log in.
pub enum Instruction<'a> {
    Visit(&'a str),
    EnterCode { url: &'a str, code: &'a str },
}

pub struct OAuth {
    settings: Settings,
    file: TokenFile,
    /// The server's name, for telling the user what to run.
    server: String,
    is_distrusted: AtomicBool,
}

type Client =
    BasicClient<EndpointMaybeSet, EndpointMaybeSet, EndpointNotSet, EndpointNotSet, EndpointSet>;

fn send(request: HttpRequest) -> std::result::Result<HttpResponse, ureq::Error> {
    let (head, mut body) = http::agent(&request.uri().to_string(), 0).run(request)?.into_parts();
    Ok(HttpResponse::from_parts(head, body.read_to_vec()?))
}

/// Whether a provider's error means to try again later (RFC 6749, 4.1.2.1).
fn tells_of_an_outage(refusal: &str) -> bool {
    ["temporarily_unavailable", "server_error"].iter().any(|code| refusal.starts_with(code))
}

impl OAuth {
    pub fn new(settings: Settings, server: &str, token_file: PathBuf) -> Self {
        Self {
            settings,
            file: TokenFile(token_file),
            server: server.into(),
            is_distrusted: AtomicBool::new(false),
        }
    }

    fn client(&self) -> Client {
        let Settings { provider, client_id, client_secret } = self.settings.clone();
        let client = BasicClient::new(ClientId::new(client_id))
            .set_auth_type(AuthType::RequestBody)
            .set_auth_uri_option(provider.auth_url.map(AuthUrl::from_url))
            .set_device_authorization_url_option(
                provider.device_url.map(DeviceAuthorizationUrl::from_url),
            )
            .set_token_uri(TokenUrl::from_url(provider.token_url));
        match client_secret {
            Some(secret) => client.set_client_secret(ClientSecret::new(secret.expose().into())),
            None => client,
        }
    }

    fn scopes(&self) -> impl Iterator<Item = Scope> {
        self.settings.provider.scopes.iter().cloned().map(Scope::new)
    }

    fn must_log_in(&self, reason: impl std::fmt::Display) -> Error {
        Error::Credentials(format!("{reason}; run topi login {}", self.server))
    }

    /// The body of a reply is never shown, since it may hold a token.
    fn failure<T: ErrorResponse>(&self, error: RequestTokenError<ureq::Error, T>) -> Error {
        let provider = self.settings.provider.token_url.host_str().unwrap_or_default().to_owned();
        match error {
            RequestTokenError::ServerResponse(refusal)
                if tells_of_an_outage(&refusal.to_string()) =>
            {
                Error::Unreachable(provider, refusal.to_string())
            }
            RequestTokenError::ServerResponse(refusal) => {
                self.must_log_in(format!("{provider} refused the login ({refusal})"))
            }
            RequestTokenError::Request(error) => Error::Unreachable(provider, error.to_string()),
            _ => Error::Unreachable(provider, "its reply is not one of OAuth2".into()),
        }
    }

    pub(crate) fn distrust_access_token(&self) {
        self.is_distrusted.store(true, Ordering::Relaxed);
    }

    pub(crate) fn access_token(&self) -> Result<Secret> {
        // A refresh token may be good for one use, so processes take turns.
        let _lock = self.file.lock()?;
        let mut tokens = self
            .file
            .load()
            .ok_or_else(|| self.must_log_in("you have not logged in with OAuth2"))?;
        if self.is_distrusted.swap(false, Ordering::Relaxed) || tokens.is_stale() {
            let refresh =
                tokens.refresh.clone().ok_or_else(|| self.must_log_in("the login has expired"))?;
            let response =
                self.client().exchange_refresh_token(&RefreshToken::new(refresh)).request(&send);
            tokens = Tokens::new(&response.map_err(|error| self.failure(error))?, tokens.refresh);
            self.file.save(&tokens)?;
        }
        Ok(Secret::new(tokens.access))
    }

    /// Blocks until the user has done as `instruct` says.
    pub fn log_in(&self, with_device_code: bool, instruct: &dyn Fn(Instruction)) -> Result<()> {
        let by_device = with_device_code || self.settings.provider.auth_url.is_none();
        let response =
            if by_device { self.by_device_code(instruct) } else { self.by_browser(instruct) }?;
        let _lock = self.file.lock()?;
        self.file.save(&Tokens::new(&response, None))
    }

    fn by_browser(&self, instruct: &dyn Fn(Instruction)) -> Result<BasicTokenResponse> {
        let listener = redirect::Listener::start()?;
        let client = self.client().set_redirect_uri(RedirectUrl::from_url(listener.url()?));
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let request = client
            .authorize_url(CsrfToken::new_random)
            .map_err(|error| Error::Credentials(error.to_string()))?;
        let (url, state) = request.add_scopes(self.scopes()).set_pkce_challenge(challenge).url();
        instruct(Instruction::Visit(url.as_str()));
        let code = AuthorizationCode::new(listener.wait_for_code(state.secret())?);
        client
            .exchange_code(code)
            .set_pkce_verifier(verifier)
            .request(&send)
            .map_err(|error| self.failure(error))
    }

    fn by_device_code(&self, instruct: &dyn Fn(Instruction)) -> Result<BasicTokenResponse> {
        let client = self.client();
        let request = client.exchange_device_code().map_err(|_| {
            Error::Credentials(
                "this provider has no device login for mail; leave out --device".into(),
            )
        })?;
        let details: StandardDeviceAuthorizationResponse = request
            .add_scopes(self.scopes())
            .request(&send)
            .map_err(|error| self.failure(error))?;
        instruct(Instruction::EnterCode {
            url: details.verification_uri(),
            code: details.user_code().secret(),
        });
        client
            .exchange_device_access_token(&details)
            .request(&send, std::thread::sleep, None)
            .map_err(|error| self.failure(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_at_microsoft_covers_every_protocol() {
        let scopes = Provider::preset("microsoft").unwrap().scopes;
        let names = Vec::from_iter(scopes.iter().filter_map(|scope| scope.rsplit('/').next()));
        let wanted =
            ["offline_access", "IMAP.AccessAsUser.All", "POP.AccessAsUser.All", "SMTP.Send"];
        assert_eq!(names, wanted);
    }
}
