//! Files that are encrypted but open without a password, as many statements and invoices are.

use aes::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, KeyInit};
use aes::{Aes128, Aes256};
use md5::{Digest as _, Md5};
use sha2::{Digest as _, Sha256, Sha384, Sha512};

use super::file::File;
use super::object::{Id, Object};

/// What stands for the empty password.
const PADDING: &[u8; 32] = b"\x28\xbf\x4e\x5e\x4e\x75\x8a\x41\x64\x00\x4e\x56\xff\xfa\x01\x08\
                             \x2e\x2e\x00\xb6\xd0\x68\x3e\x80\x2f\x0c\xa9\xfe\x64\x53\x69\x7a";

#[derive(Clone, Copy, PartialEq)]
enum Cipher {
    None,
    Rc4,
    Aes128,
    Aes256,
}

pub struct Crypt {
    cipher: Cipher,
    key: Vec<u8>,
}

impl Crypt {
    /// `None` if the file needs a password or a certificate.
    pub fn open(file: &File) -> Option<Self> {
        let settings = file.get(&file.trailer, "Encrypt");
        let get = |key| file.get(settings, key);
        let (version, revision, check) = (get("V").count(), get("R").count(), get("U").bytes());
        let cipher = match file.get(file.get(get("CF"), get("StmF").name()), "CFM").name() {
            _ if get("Filter").name() != "Standard" => return None,
            _ if version < 4 => Cipher::Rc4,
            "V2" => Cipher::Rc4,
            "AESV2" => Cipher::Aes128,
            "AESV3" => Cipher::Aes256,
            _ => Cipher::None,
        };
        if revision >= 5 {
            let hash = |salt: &[u8]| hardened_hash(salt, revision);
            (hash(check.get(32..40)?) == check[..32]).then_some(())?;
            let key = aes(&hash(check.get(40..48)?), &[0; 16], get("UE").bytes().get(..32)?);
            return Some(Self { cipher, key });
        }
        let length = if version == 4 { 16 } else { (get("Length").count() / 8).clamp(5, 16) };
        let id = file.items(file.get(&file.trailer, "ID")).next().map_or(&[][..], Object::bytes);
        let permissions = (get("P").number()? as i64 as u32).to_le_bytes();
        let is_metadata_plain = revision == 4 && get("EncryptMetadata").word() == "false";
        let ending: &[u8] = if is_metadata_plain { &[0xff; 4] } else { &[] };
        let mut key = md5(&[PADDING, get("O").bytes().get(..32)?, &permissions, id, ending]);
        for _ in 0..if revision >= 3 { 50 } else { 0 } {
            key = md5(&[&key[..length]]);
        }
        key.truncate(length);
        let expected = match revision {
            ..3 => rc4(&key, PADDING),
            _ => (0..20).fold(md5(&[PADDING, id]), |data, round| {
                rc4(&Vec::from_iter(key.iter().map(|byte| byte ^ round)), &data)
            }),
        };
        check.starts_with(&expected).then_some(Self { cipher, key })
    }

    pub fn decrypt(&self, (number, generation): Id, data: &[u8]) -> Vec<u8> {
        let salted = |salt: &[u8]| {
            let id = [&number.to_le_bytes()[..3], &generation.to_le_bytes()].concat();
            md5(&[&self.key, &id, salt])[..(self.key.len() + 5).min(16)].to_vec()
        };
        let key = match self.cipher {
            Cipher::None => return data.into(),
            Cipher::Rc4 => return rc4(&salted(b""), data),
            Cipher::Aes128 => salted(b"sAlT"),
            Cipher::Aes256 => self.key.clone(),
        };
        let Some((vector, blocks)) = data.split_first_chunk() else { return Vec::new() };
        let mut plain = aes(&key, vector, blocks);
        let padding = plain.last().map_or(0, |&count| usize::from(count).min(16));
        plain.truncate(plain.len() - padding);
        plain
    }

    pub fn decrypt_strings(&self, id: Id, object: &mut Object) {
        match object {
            Object::String(bytes) => *bytes = self.decrypt(id, bytes),
            Object::Array(items) => items.iter_mut().for_each(|it| self.decrypt_strings(id, it)),
            Object::Dictionary(entries) => {
                entries.iter_mut().for_each(|(_, value)| self.decrypt_strings(id, value));
            }
            _ => {}
        }
    }
}

fn md5(pieces: &[&[u8]]) -> Vec<u8> {
    Md5::digest(pieces.concat()).to_vec()
}

fn rc4(key: &[u8], data: &[u8]) -> Vec<u8> {
    let mut state: [u8; 256] = std::array::from_fn(|index| index as u8);
    let mut j = 0_u8;
    for (i, byte) in (0..256).zip(key.iter().cycle()) {
        j = j.wrapping_add(state[i]).wrapping_add(*byte);
        state.swap(i, j.into());
    }
    let (mut i, mut j) = (0_u8, 0_u8);
    let decrypt = |byte: &u8| {
        i = i.wrapping_add(1);
        j = j.wrapping_add(state[usize::from(i)]);
        state.swap(i.into(), j.into());
        byte ^ state[usize::from(state[usize::from(i)].wrapping_add(state[usize::from(j)]))]
    };
    data.iter().map(decrypt).collect()
}

fn xor(a: [u8; 16], b: [u8; 16]) -> [u8; 16] {
    (u128::from_ne_bytes(a) ^ u128::from_ne_bytes(b)).to_ne_bytes()
}

/// Decrypts in CBC mode, and leaves the padding on.
fn aes(key: &[u8], vector: &[u8; 16], data: &[u8]) -> Vec<u8> {
    let blocks = data.as_chunks::<16>().0;
    let mut plain = Vec::from_iter(blocks.iter().map(|&block| aes::Block::from(block)));
    match (Aes128::new_from_slice(key), Aes256::new_from_slice(key)) {
        (Ok(cipher), _) => cipher.decrypt_blocks(&mut plain),
        (_, Ok(cipher)) => cipher.decrypt_blocks(&mut plain),
        _ => return Vec::new(),
    }
    let before = std::iter::once(vector).chain(blocks);
    plain.into_iter().zip(before).flat_map(|(block, before)| xor(block.into(), *before)).collect()
}

/// Algorithm 2.B of ISO 32000-2, for the empty password.
fn hardened_hash(salt: &[u8], revision: usize) -> Vec<u8> {
    let mut hash = Sha256::digest(salt).to_vec();
    let (mut rounds, mut last) = (0_u32, 0);
    while revision >= 6 && (rounds < 64 || u32::from(last) + 32 > rounds) {
        let &[key, mut block, ..] = hash.as_chunks::<16>().0 else { break };
        let (cipher, mut encrypted) = (Aes128::new(&key.into()), Vec::new());
        for &plain in hash.repeat(64).as_chunks().0 {
            let mut next = aes::Block::from(xor(plain, block));
            cipher.encrypt_block(&mut next);
            block = next.into();
            encrypted.extend(block);
        }
        hash = match encrypted[..16].iter().map(|&byte| u32::from(byte)).sum::<u32>() % 3 {
            0 => Sha256::digest(&encrypted).to_vec(),
            1 => Sha384::digest(&encrypted).to_vec(),
            _ => Sha512::digest(&encrypted).to_vec(),
        };
        (rounds, last) = (rounds + 1, block[15]);
    }
    hash.truncate(32);
    hash
}
