//! Listening on a Unix socket, and the life of its file.

use std::path::{Path, PathBuf};
use std::{fs, io};

use socket2::Socket;

/// Removes the file when it is dropped, unless another has taken its place.
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix can make one"))]
pub struct SocketFile {
    path: PathBuf,
    bound: fs::Metadata,
}

#[cfg(unix)]
impl Drop for SocketFile {
    fn drop(&mut self) {
        use std::os::unix::fs::MetadataExt;
        let identity = |file: &fs::Metadata| (file.dev(), file.ino());
        if fs::symlink_metadata(&self.path).is_ok_and(|it| identity(&it) == identity(&self.bound)) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// A non-blocking listener whose file has the permissions `mode`.
#[cfg(unix)]
pub fn listen(path: &Path, mode: u32) -> io::Result<(Socket, SocketFile)> {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt};

    use socket2::{Domain, SockAddr, Type};

    let (path, address) = (std::path::absolute(path)?, SockAddr::unix(path)?);
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    // A process that was killed leaves its file behind.
    if fs::symlink_metadata(&path).is_ok_and(|it| it.file_type().is_socket())
        && super::tcp::connect_unix(&path)
            .is_err_and(|it| it.kind() == io::ErrorKind::ConnectionRefused)
    {
        fs::remove_file(&path)?;
    }
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address)?;
    let file = SocketFile { bound: fs::symlink_metadata(&path)?, path };
    // Nobody can connect before the socket listens, so the file is never usable with other permissions.
    fs::set_permissions(&file.path, fs::Permissions::from_mode(mode))?;
    socket.listen(super::tcp::BACKLOG)?;
    Ok((socket, file))
}

#[cfg(not(unix))]
pub fn listen(_: &Path, _: u32) -> io::Result<(Socket, SocketFile)> {
    Err(io::ErrorKind::Unsupported.into())
}
