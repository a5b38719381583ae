<?php
// The router that `startSabre` gives PHP's own web server: sabre/dav on the folder `files`, with locks and a password.
use Sabre\DAV;

// This old release uses much that PHP has since deprecated, and the notices would land in the replies.
error_reporting(E_ERROR | E_PARSE);
require '/usr/share/php/Sabre/autoload.php';

class OneUser extends DAV\Auth\Backend\AbstractBasic
{
    protected function validateUserPass($user, $password)
    {
        return $user === getenv('DAV_USER') && $password === getenv('DAV_PASSWORD');
    }
}

$folder = getenv('DAV_FOLDER');
$server = new DAV\Server(new DAV\FSExt\Directory("$folder/files"));
$server->setBaseUri('/dav/');
$server->addPlugin(new DAV\Auth\Plugin(new OneUser(), 'files'));
$server->addPlugin(new DAV\Locks\Plugin(new DAV\Locks\Backend\File("$folder/locks")));
$server->exec();
