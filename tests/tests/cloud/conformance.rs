//! Every function of `object_store::integration`, each on a store of its own.

use lobstore::ObjectStoreAdapter;
use lobstore_tests::Scratch;
use object_store::integration;

macro_rules! conforms {
    ($objects:ident: $($function:ident($($argument:expr),*);)*) => {$(
        #[tokio::test]
        async fn $function() {
            let store = Scratch::new();
            let $objects = &ObjectStoreAdapter::new(store.clone());
            integration::$function($($argument),*).await;
        }
    )*};
}

conforms! { objects:
    put_get_delete_list(objects);
    put_get_attributes(objects);
    get_opts(objects);
    put_opts(objects, true);
    stream_get(objects);
    list_uses_directories_correctly(objects);
    list_with_delimiter(objects);
    list_with_offset_exclusivity(objects);
    list_paginated(objects, objects);
    rename_and_copy(objects);
    copy_if_not_exists(objects);
    copy_rename_nonexistent_object(objects);
    multipart(objects, objects);
    multipart_with_opts(objects, objects);
    multipart_put_part_out_of_order(objects, objects);
    multipart_race_condition(objects, true);
    multipart_out_of_order(objects);
}

#[tokio::test]
async fn get_nonexistent_object() {
    let objects = ObjectStoreAdapter::new(lobstore::Store::in_memory().unwrap());
    let error = integration::get_nonexistent_object(&objects, None).await.unwrap_err();
    assert!(matches!(error, object_store::Error::NotFound { .. }), "{error}");
}
