//! The map's tiles, served from the mission's file.

use std::sync::Mutex;

use actix_web::{HttpResponse, web};
use serde_json::Value;

use super::Backend;
use crate::map::{Imagery, Tile};
use crate::operator::mqtt::lock;

pub const ROUTE: &str = "/tiles/{zoom}/{column}/{row}";
/// The same for the page, which may be behind a proxy's prefix.
const TEMPLATE: &str = "tiles/{z}/{x}/{y}";

pub struct TileStore {
    imagery: Mutex<Imagery>,
    pub description: Value,
    /// Where the page itself fetches the tiles, if they are not in a file.
    pub server: Option<String>,
}

impl TileStore {
    pub fn new(imagery: Imagery) -> Self {
        let (mut description, server) = (imagery.description(), imagery.server());
        if server.is_none() {
            description["url"] = TEMPLATE.into();
        }
        Self { imagery: Mutex::new(imagery), description, server }
    }
}

/// Reads on another thread, so that a slow disk delays no command.
pub async fn serve(backend: web::Data<Backend>, tile: web::Path<Tile>) -> actix_web::Result<HttpResponse> {
    let read = move || backend.tiles.as_ref().map_or(Ok(None), |tiles| lock(&tiles.imagery).image(*tile));
    Ok(match web::block(read).await? {
        Ok(Some(image)) => HttpResponse::Ok().content_type(image.media_type).body(image.bytes),
        // Maps have edges, so this is no error.
        Ok(None) => HttpResponse::NoContent().finish(),
        Err(error) => HttpResponse::InternalServerError().body(error.to_string()),
    })
}
